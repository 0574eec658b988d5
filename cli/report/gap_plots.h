#pragma once

#include "node/query/predictor.h"

namespace fedmc::cli {

// A figure around the longest gap of each of a few columns, for a model in time. `predictor` must
// have its entries.
StatusOr<std::string> GapPlots(const node::Predictor& predictor);

}  // namespace fedmc::cli
