// Products of tall matrices in single precision, which is over twice as fast. They serve rounds,
// whose numbers are rounded far more coarsely anyway. A small product is taken in doubles.
#pragma once

#include <vector>

#include "common/base/matrix.h"

namespace fedmc {

// tall * square. Its rows go to `product`, `stride` apart; what lies between them is left alone.
// They may be those of `tall`.
void MultiplyRoughly(const Matrix& tall, const Matrix& square, size_t stride, double* product);
Matrix MultiplyRoughly(const Matrix& tall, const Matrix& square);
// In the storage of `tall`.
Matrix MultiplyRoughly(Matrix&& tall, const Matrix& square);

// As WeightedGram, but no weight may be negative.
Matrix RoughGram(const std::vector<double>& weights, const Matrix& tall);

}  // namespace fedmc
