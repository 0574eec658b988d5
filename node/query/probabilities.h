#pragma once

#include "node/query/intervals.h"

namespace fedmc::node {

// The probability of each level of each category, in the cells of the table. Thread-safe.
class Probabilities {
 public:
  struct Level {
    std::string name;  // as a level's row has it
    uint32_t row;      // of its category
    double code;
  };

  // `predictor` must have its entries. Fails if its rows have no category.
  static StatusOr<Probabilities> Open(const Predictor& predictor);

  const std::vector<Level>& levels() const { return levels_; }
  // 1 or 0 where the cell has an entry.
  double At(const Level& level, uint32_t column) const;

 private:
  Probabilities(Predictor predictor, std::vector<Level> levels)
      : predictor_(std::move(predictor)), levels_(std::move(levels)) {}

  Predictor predictor_;
  std::vector<Level> levels_;
  std::shared_ptr<const Intervals> intervals_;  // of one standard deviation, if any is ordinal
};

}  // namespace fedmc::node
