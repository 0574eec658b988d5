#pragma once

#include <memory>

#include "node/lists/recommender.h"

namespace fedmc::node {

// Says which of a column's entries put a row in its list. Thread-safe.
class Reasons {
 public:
  // `scorer` is that of a ranking model. `repeats` is as in ListRules.
  Reasons(std::shared_ptr<const Scorer> scorer, bool repeats);

  // Sets the list's `reasons`: at most `count` for a row, the weightiest first.
  void Explain(uint32_t column, size_t count, RowList& list) const;

 private:
  // As ListScorer::Credit takes them.
  Matrix SharesInPredictions(uint32_t column, const std::vector<uint32_t>& rows) const;

  std::shared_ptr<const Scorer> scorer_;
  bool repeats_;
  Matrix inverse_;  // of the normal matrix that all columns have in common
};

}  // namespace fedmc::node
