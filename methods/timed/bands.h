#pragma once

#include "common/base/matrix.h"

namespace fedmc::methods {

// For each factor, a positive definite matrix over the slots that has two bands beside its
// diagonal.
class Bands {
 public:
  // `width` is a LaneWidth.
  Bands(size_t slots, size_t width)
      : diagonal_(slots, width), first_(slots, width), second_(slots, width) {}

  // Adds v v' for each factor, where v has these cells at `slot` and at the two before it.
  void Add(size_t slot, const double* own, const double* before, const double* two_before);

  // After the last Add, and before the rest.
  void Factor();
  // `solution` must have the shape of `right`. Returns the products of their columns.
  std::vector<double> Solve(const Matrix& right, Matrix& solution) const;
  Matrix InverseDiagonal() const;

 private:
  // Once factored as L D L': one over D, and the bands of L.
  Matrix diagonal_;
  Matrix first_;
  Matrix second_;
};

}  // namespace fedmc::methods
