#include "methods/timed/bands.h"

#include <algorithm>

#include "common/base/simd_clones.h"

namespace fedmc::methods {
namespace {

[[gnu::always_inline]] inline void Eliminate(std::span<const double> cells, const double* from,
                                             double* to) {
#pragma omp simd
  for (size_t c = 0; c < cells.size(); ++c) to[c] -= cells[c] * from[c];
}

FEDMC_SIMD_CLONES void SolveFactored(const Matrix& reciprocals, const Matrix& first,
                                     const Matrix& second, Matrix& x) {
  const size_t slots = x.rows();
  for (size_t j = 1; j < slots; ++j) {
    Eliminate(first.row(j), x.row(j - 1).data(), x.row(j).data());
    if (j > 1) Eliminate(second.row(j), x.row(j - 2).data(), x.row(j).data());
  }
  for (size_t j = slots; j-- > 0;) {
    double* row = x.row(j).data();
#pragma omp simd
    for (size_t c = 0; c < x.columns(); ++c) row[c] *= reciprocals(j, c);
    if (j + 1 < slots) Eliminate(first.row(j + 1), x.row(j + 1).data(), row);
    if (j + 2 < slots) Eliminate(second.row(j + 2), x.row(j + 2).data(), row);
  }
}

}  // namespace

void Bands::Factor() {
  // Keeps a pivot from being lost in the rounding of its cell.
  constexpr double kLeastPivot = 1e-12;
  for (size_t j = 0; j < diagonal_.rows(); ++j) {
    for (size_t c = 0; c < diagonal_.columns(); ++c) {
      double pivot = diagonal_(j, c);
      if (j > 1) {
        first_(j, c) -= second_(j, c) * first_(j - 1, c);
        pivot -= second_(j, c) * second_(j, c) * diagonal_(j - 2, c);
        second_(j, c) *= diagonal_(j - 2, c);
      }
      if (j > 0) {
        pivot -= first_(j, c) * first_(j, c) * diagonal_(j - 1, c);
        first_(j, c) *= diagonal_(j - 1, c);
      }
      diagonal_(j, c) = 1 / std::max(pivot, kLeastPivot * diagonal_(j, c));
    }
  }
}

void Bands::Solve(Matrix& right) const { SolveFactored(diagonal_, first_, second_, right); }

// Takahashi's recursion, which needs only the cells of the inverse within the bands.
Matrix Bands::InverseDiagonal() const {
  const size_t slots = diagonal_.rows();
  Matrix inverse = diagonal_;
  std::vector<double> beside(diagonal_.columns());  // the cell for the two slots after this one
  for (size_t j = slots - 1; j-- > 0;) {
    for (size_t c = 0; c < beside.size(); ++c) {
      const double first = first_(j + 1, c);
      const double second = j + 2 < slots ? second_(j + 2, c) : 0;
      const double with_first = -first * inverse(j + 1, c) - second * beside[c];
      const double with_second =
          -first * beside[c] - (j + 2 < slots ? second * inverse(j + 2, c) : 0);
      inverse(j, c) -= first * with_first + second * with_second;
      beside[c] = with_first;
    }
  }
  return inverse;
}

}  // namespace fedmc::methods
