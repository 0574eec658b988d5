#pragma once

#include "common/base/matrix.h"

namespace fedmc::methods {

// For each factor, a positive definite matrix over the slots that has two bands beside its
// diagonal.
class Bands {
 public:
  Bands(size_t slots, size_t rank)
      : diagonal_(slots, rank), first_(slots, rank), second_(slots, rank) {}

  // Adds v v' for one factor, where v has these cells at `slot` and at the two before it.
  void Add(size_t slot, size_t factor, double own, double before, double two_before) {
    diagonal_(slot, factor) += own * own;
    if (slot < 1) return;
    diagonal_(slot - 1, factor) += before * before;
    first_(slot, factor) += own * before;
    if (slot < 2) return;
    diagonal_(slot - 2, factor) += two_before * two_before;
    first_(slot - 1, factor) += before * two_before;
    second_(slot, factor) += own * two_before;
  }

  // After the last Add, and before the rest.
  void Factor();
  void Solve(Matrix& right) const;
  Matrix InverseDiagonal() const;

 private:
  // Once factored as L D L': one over D, and the bands of L.
  Matrix diagonal_;
  Matrix first_;
  Matrix second_;
};

}  // namespace fedmc::methods
