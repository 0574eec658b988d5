#pragma once

#include "common/base/matrix.h"

namespace fedmc::methods {

// Each round gives a noisy reading of every cell of U. This is their mean, weighted by precision,
// with the older ones fading.
class Readings {
 public:
  explicit Readings(size_t rows) : means_(rows, 1), weights_(rows, 1), doubts_(rows, 1) {}

  // Puts `count` factors with no readings before the offsets.
  void AddFactors(size_t count);

  // What was known before counts `memory` times as much as it did.
  void Add(size_t row, size_t column, double value, double variance, double memory);

  // Follows U when its factors are multiplied by `turn`.
  void TurnFactors(const Matrix& turn);

  double Mean(size_t row, size_t column) const { return means_(row, column); }
  // The variance of the noise in that mean.
  double Doubt(size_t row, size_t column) const { return doubts_(row, column); }

 private:
  Matrix means_;
  Matrix weights_;
  Matrix doubts_;
};

// The factors of `u`, which are all but its last column, times `turn`.
void TurnFactorsOf(Matrix& u, const Matrix& turn);

}  // namespace fedmc::methods
