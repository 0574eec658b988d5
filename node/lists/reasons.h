#pragma once

#include <memory>

#include "node/lists/recommender.h"

namespace fedmc::node {

// Says which of a column's entries put a row in its list. Thread-safe.
class Reasons {
 public:
  // What is the same for all columns.
  struct Common {
    Matrix inverse;  // of the part of the normal matrix that they share
  };
  static Common Prepare(const Model& model);

  // `scorer` is that of a ranking model. `repeats` is as in ListRules. `common` must outlive this.
  Reasons(std::shared_ptr<const Scorer> scorer, bool repeats, const Common& common)
      : scorer_(std::move(scorer)), repeats_(repeats), inverse_(common.inverse) {}

  // Sets the list's `reasons`: at most `count` for a row, the weightiest first.
  void Explain(uint32_t column, size_t count, RowList& list) const;

 private:
  // As ListScorer::Credit takes them.
  Matrix SharesInPredictions(uint32_t column, const std::vector<uint32_t>& rows) const;

  std::shared_ptr<const Scorer> scorer_;
  bool repeats_;
  const Matrix& inverse_;
};

}  // namespace fedmc::node
