#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "node/model/model.h"

namespace fedmc::node {

struct Bounds {
  double lowest = -INFINITY;
  double highest = INFINITY;

  double Clip(double value) const { return std::clamp(value, lowest, highest); }
};

// The range of some entries: for each variable if the model has a side of them, and otherwise one.
class ObservedRanges {
 public:
  // `data` has the rows and the columns of `model`, and holds no gross value.
  ObservedRanges(const Model& model, const SparseColumns& data);

  // Either number may be kUnknownId. A variable with no entry here has no bounds.
  Bounds At(uint32_t row, uint32_t column) const;

 private:
  Side side_;
  std::vector<Bounds> lines_;
};

// Counts the fills that are negative although no observed value is.
class NegativeFills {
 public:
  void Add(double fill, bool only_non_negative_seen) {
    ++fills_;
    negative_ += fill < 0 && only_non_negative_seen ? 1 : 0;
  }

  // What to do about them. Empty if they are too few to mention.
  std::optional<std::string> Advice(const Model& model) const;

 private:
  uint64_t fills_ = 0;
  uint64_t negative_ = 0;
};

}  // namespace fedmc::node
