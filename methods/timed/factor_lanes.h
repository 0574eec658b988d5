// The factors of a fit in time are treated apart, so its loops take eight of them at once. Their
// matrices are padded to a whole number of such lanes.
#pragma once

#include "common/algebra/linear_algebra.h"

namespace fedmc::methods {

inline constexpr size_t kFactorLanes = 8;

using FactorLanes = double
    __attribute__((vector_size(kFactorLanes * sizeof(double)), aligned(sizeof(double)), may_alias));

inline size_t LaneWidth(size_t rank) {
  return (rank + kFactorLanes - 1) / kFactorLanes * kFactorLanes;
}

// Some neighbouring factors.
struct FactorRange {
  size_t first = 0;
  size_t count = 0;
};

inline Matrix InLanes(const Matrix& factors, FactorRange range) {
  Matrix padded(factors.rows(), LaneWidth(range.count));
  for (size_t j = 0; j < factors.rows(); ++j)
    std::ranges::copy(factors.row(j).subspan(range.first, range.count), padded.row(j).begin());
  return padded;
}

inline Matrix InLanes(const Matrix& factors) { return InLanes(factors, {0, factors.columns()}); }

// The reverse, which leaves the other factors alone.
inline void FromLanes(const Matrix& padded, FactorRange range, Matrix& factors) {
  for (size_t j = 0; j < factors.rows(); ++j)
    std::ranges::copy(padded.row(j).first(range.count), factors.row(j).begin() + range.first);
}

[[gnu::always_inline]] inline const FactorLanes* LanesAt(const double* cells) {
  return reinterpret_cast<const FactorLanes*>(cells);
}
[[gnu::always_inline]] inline const FactorLanes* LanesOf(const Matrix& padded) {
  return LanesAt(padded.cells().data());
}
[[gnu::always_inline]] inline FactorLanes* LanesOf(Matrix& padded) {
  return reinterpret_cast<FactorLanes*>(padded.cells().data());
}

}  // namespace fedmc::methods
