#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>
#include <random>

#include "common/base/matrix.h"

namespace fedmc {

// Seeded numbers, never for keys. The standard fixes the engine's output but not that of its
// distributions, so they are spelt out here: a seed means the same with every compiler.
class Random {
 public:
  explicit Random(uint64_t seed) : engine_(seed) {}

  // In (0, 1).
  double Uniform() { return (static_cast<double>(engine_() >> 11U) + 0.5) * 0x1p-53; }

  double Normal() {
    const double radius = std::sqrt(-2 * std::log(Uniform()));
    return radius * std::cos(2 * std::numbers::pi * Uniform());
  }

  // `probabilities` add up to 1.
  size_t Index(std::span<const double> probabilities) {
    double left = Uniform();
    size_t i = 0;
    for (; i + 1 < probabilities.size(); ++i) {
      left -= probabilities[i];
      if (left <= 0) break;
    }
    return i;
  }

  Matrix NormalMatrix(size_t rows, size_t columns) {
    Matrix result(rows, columns);
    for (double& cell : result.cells()) cell = Normal();
    return result;
  }

  // Of 1 and -1, which have a normal variable's mean and variance, and are far faster to draw.
  Matrix SignMatrix(size_t rows, size_t columns) {
    Matrix result(rows, columns);
    uint64_t bits = 0;
    for (size_t i = 0; i < result.size(); ++i) {
      bits = i % 64 == 0 ? engine_() : bits >> 1U;
      result.cells()[i] = 2 * static_cast<double>(bits & 1U) - 1;
    }
    return result;
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace fedmc
