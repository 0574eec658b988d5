#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "common/base/line_allocator.h"

namespace fedmc {

// A dense matrix of doubles, stored row by row. It keeps Eigen out of headers; code that needs
// linear algebra views it through common/base/eigen_view.h.
class Matrix {
 public:
  Matrix() = default;
  // Filled with zeros.
  Matrix(size_t rows, size_t columns) : rows_(rows), columns_(columns), cells_(rows * columns) {
    std::fill(cells_.begin(), cells_.end(), 0.0);
  }
  // `cells` must hold rows * columns values.
  Matrix(size_t rows, size_t columns, const std::vector<double>& cells)
      : rows_(rows), columns_(columns), cells_(cells.begin(), cells.end()) {}

  // For a caller that sets every cell.
  static Matrix Unset(size_t rows, size_t columns) {
    Matrix matrix;
    matrix.rows_ = rows;
    matrix.columns_ = columns;
    matrix.cells_.resize(rows * columns);
    return matrix;
  }

  size_t rows() const { return rows_; }
  size_t columns() const { return columns_; }
  size_t size() const { return cells_.size(); }
  bool empty() const { return cells_.empty(); }

  double& operator()(size_t i, size_t j) { return cells_[i * columns_ + j]; }
  double operator()(size_t i, size_t j) const { return cells_[i * columns_ + j]; }
  std::span<double> row(size_t i) { return cells().subspan(i * columns_, columns_); }
  std::span<const double> row(size_t i) const { return cells().subspan(i * columns_, columns_); }
  std::span<double> cells() { return cells_; }
  std::span<const double> cells() const { return cells_; }

  std::vector<double> CopyCells() const { return {cells_.begin(), cells_.end()}; }

  bool operator==(const Matrix&) const = default;

 private:
  size_t rows_ = 0;
  size_t columns_ = 0;
  LineVector<double> cells_;
};

inline bool AllFinite(std::span<const double> values) {
  double zero = 0;  // NaN after any value that is not finite; unlike a search, this loop vectorises
#pragma omp simd reduction(+ : zero) simdlen(8)
  for (size_t i = 0; i < values.size(); ++i) zero += values[i] * 0;
  return zero == 0;
}

// 0 unless `x` is above 0, as for the spread of a constant line.
inline double ReciprocalOrZero(double x) { return x > 0 ? 1 / x : 0; }

}  // namespace fedmc
