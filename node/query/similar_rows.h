#pragma once

#include "node/lists/top_rows.h"
#include "node/query/predictor.h"

namespace fedmc::node {

// The `count` rows whose factors point most nearly the way of those of `row`. A score is the
// cosine, shrunk as far as the other row has too few entries to show its direction. `allowed` is as
// in Recommender. Fails if the model has no factors for the row. For a model of values, `predictor`
// must have its entries.
StatusOr<std::vector<ScoredRow>> SimilarRows(const Predictor& predictor, uint32_t row, size_t count,
                                             const std::vector<bool>& allowed);

}  // namespace fedmc::node
