// A few of a node's own answers, by which its owner can judge the model by eye.
#pragma once

#include "node/query/predictor.h"

namespace fedmc::cli {

// Both give a table. `predictor` must have its entries.
StatusOr<std::string> SampleLists(const node::Predictor& predictor);
// Empty if the table has no gap.
std::string SampleImputations(const node::Predictor& predictor);

}  // namespace fedmc::cli
