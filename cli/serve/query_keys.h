// The keys that several endpoints take.
#pragma once

#include "cli/serve/request_body.h"
#include "cli/serve/served_model.h"
#include "node/query/query_options.h"

namespace fedmc::cli {

// `clip` and `interval`.
StatusOr<node::QueryOptions> QueryOptionsIn(const Fields& body, const node::Predictor& predictor);

// For each row, whether `candidates`, `exclude` and `where` let a list have it.
StatusOr<std::vector<bool>> RowsOfferedIn(const Fields& body, const ServedModel& model);

// Fails unless the model has its training entries, which `purpose` takes.
Status NeedEntries(const node::Predictor& predictor, std::string_view purpose);

}  // namespace fedmc::cli
