#pragma once

#include <optional>

#include "node/lists/list_scores.h"
#include "node/query/predictor.h"

namespace fedmc::node {

struct ListEvaluation {
  ListScore mean;
  uint64_t columns = 0;  // that have a hit
  uint64_t hits = 0;
  // Liked entries that no list could have: with an unknown id, or in a cell that has an entry.
  uint64_t unknown = 0;
  uint64_t repeated = 0;
  uint64_t not_offered = 0;  // and those in rows that the rules leave out
};

// The entries of `aligned` that a list may have, with a value of `liked` or more, or else above 0.
// Each gains 1.
SparseColumns HitsAmong(const SparseColumns& aligned, const Recommender& recommender,
                        std::optional<double> liked);

// Of lists of `top` rows. `predictor` must have its entries. Fails if `truth` has no hit.
StatusOr<ListEvaluation> EvaluateLists(const Predictor& predictor, const Table& truth, size_t top,
                                       const ListRules& rules, std::optional<double> liked);

}  // namespace fedmc::node
