// The part of linear_algebra.h that runs over tall matrices in every round. Eigen would be held to
// SSE2 here, since one binary must run on any x86-64.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "common/algebra/linear_algebra.h"
#include "common/base/simd_clones.h"

namespace fedmc {
namespace {

constexpr size_t kTileRows = 4;
constexpr size_t kTileColumns = 8;

// The cell (i, k) of a left operand is at cells[i * row_step + k * depth_step].
struct Left {
  const double* cells;
  size_t row_step;
  size_t depth_step;
};

using Lanes = double
    __attribute__((vector_size(kTileColumns * sizeof(double)), aligned(sizeof(double)), may_alias));

// The cells from (top, first) on, of kVectors tiles side by side. Each cell's sum has the same
// order however many there are.
template <size_t kVectors>
[[gnu::always_inline]] inline void AddTiles(Left left, const double* right, size_t depth,
                                            size_t top, size_t first, Matrix& product) {
  const size_t rows = std::min(kTileRows, product.rows() - top);
  const size_t columns = product.columns();
  std::array<const double*, kTileRows> lefts{};
  for (size_t i = 0; i < kTileRows; ++i)
    lefts[i] = left.cells + (top + std::min(i, rows - 1)) * left.row_step;
  Lanes sums[kTileRows * kVectors]{};
  for (size_t k = 0; k < depth; ++k) {
    const Lanes* cells = reinterpret_cast<const Lanes*>(right + k * columns + first);
#pragma GCC unroll 16
    for (size_t i = 0; i < kTileRows * kVectors; ++i)
      sums[i] += lefts[i / kVectors][k * left.depth_step] * cells[i % kVectors];
  }
#pragma GCC unroll 16
  for (size_t i = 0; i < kTileRows * kVectors; ++i) {
    if (i / kVectors >= rows) break;
    double* to = &product(top + i / kVectors, first + i % kVectors * kTileColumns);
    if (kVectors > 1 || first + kTileColumns <= columns) {
      *reinterpret_cast<Lanes*>(to) += sums[i];
    } else {
      for (size_t c = 0; c < columns - first; ++c) to[c] += sums[i][c];
    }
  }
}

// product += left * right, for `depth` rows of `right`, which may be read kTileColumns past their
// end.
FEDMC_SIMD_CLONES void AddProduct(Left left, const double* right, size_t depth, Matrix& product) {
  constexpr size_t kWide = 4;
  const size_t wide_columns =
      HasWideRegisters() ? product.columns() / (kWide * kTileColumns) * (kWide * kTileColumns) : 0;
  for (size_t top = 0; top < product.rows(); top += kTileRows) {
    for (size_t first = 0; first < wide_columns; first += kWide * kTileColumns)
      AddTiles<kWide>(left, right, depth, top, first, product);
    for (size_t first = wide_columns; first < product.columns(); first += kTileColumns)
      AddTiles<1>(left, right, depth, top, first, product);
  }
}

Matrix Product(Left left, size_t rows, const Matrix& right) {
  constexpr size_t kDepth = 128;  // a slice of both operands stays in cache
  Matrix product(rows, right.columns());
  std::vector<double> room(std::min(kDepth, right.rows()) * right.columns() + 2 * kTileColumns);
  // On a cache line, so that no load straddles two.
  double* slice =
      room.data() + (-reinterpret_cast<uintptr_t>(room.data()) % sizeof(Lanes)) / sizeof(double);
  for (size_t k = 0; k < right.rows() && !product.empty(); k += kDepth) {
    const size_t depth = std::min(kDepth, right.rows() - k);
    std::copy_n(right.row(k).data(), depth * right.columns(), slice);
    AddProduct({left.cells + k * left.depth_step, left.row_step, left.depth_step}, slice, depth,
               product);
  }
  return product;
}

}  // namespace

Matrix Multiply(const Matrix& a, const Matrix& b) {
  return Product({a.cells().data(), a.columns(), 1}, a.rows(), b);
}

Matrix InnerProducts(const Matrix& a, const Matrix& b) {
  return Product({a.cells().data(), 1, a.columns()}, a.columns(), b);
}

FEDMC_SIMD_CLONES double Dot(const Matrix& a, const Matrix& b) {
  const double* x = a.cells().data();
  const double* y = b.cells().data();
  const size_t size = a.size();
  double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(32)
  for (size_t i = 0; i < size; ++i) sum += x[i] * y[i];
  return sum;
}

FEDMC_SIMD_CLONES std::vector<ColumnSize> MeasureColumns(const Matrix& tall) {
  const size_t columns = tall.columns();
  std::vector<double> peaks(columns);
  std::vector<double> squares(columns);
  for (size_t j = 0; j < tall.rows(); ++j) {
    const double* row = tall.row(j).data();
#pragma omp simd
    for (size_t c = 0; c < columns; ++c) {
      peaks[c] = std::abs(row[c]) > peaks[c] ? std::abs(row[c]) : peaks[c];
      squares[c] += row[c] * row[c];
    }
  }
  std::vector<ColumnSize> sizes;
  for (size_t c = 0; c < columns; ++c)
    sizes.push_back({peaks[c], squares[c] / static_cast<double>(tall.rows())});
  return sizes;
}

FEDMC_SIMD_CLONES std::vector<double> ColumnSquares(const std::vector<double>& weights,
                                                    const Matrix& tall) {
  std::vector<double> squares(tall.columns());
  for (size_t j = 0; j < tall.rows(); ++j) {
    const double* row = tall.row(j).data();
    const double weight = weights[j];
#pragma omp simd
    for (size_t c = 0; c < squares.size(); ++c) squares[c] += weight * row[c] * row[c];
  }
  return squares;
}

FEDMC_SIMD_CLONES void AddScaled(double factor, const Matrix& from, Matrix& to) {
  const double* x = from.cells().data();
  double* y = to.cells().data();
  const size_t size = to.size();
#pragma omp simd
  for (size_t i = 0; i < size; ++i) y[i] += factor * x[i];
}

FEDMC_SIMD_CLONES double AddScaledThenDot(double factor, const Matrix& from, Matrix& to,
                                          const Matrix& with) {
  const double* x = from.cells().data();
  double* y = to.cells().data();
  const double* z = with.cells().data();
  const size_t size = to.size();
  double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(32)
  for (size_t i = 0; i < size; ++i) sum += z[i] * (y[i] += factor * x[i]);
  return sum;
}

}  // namespace fedmc
