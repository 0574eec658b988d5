#include "common/algebra/rough_products.h"

#include <algorithm>
#include <cmath>

#include "common/algebra/linear_algebra.h"
#include "common/algebra/threads.h"
#include "common/base/simd_clones.h"

namespace fedmc {
namespace {

constexpr size_t kFloatLanes = 16;
constexpr size_t kFloatTileRows = 6;
constexpr size_t kWideTileVectors = 4;
// So many rows of the tall matrix are turned into floats at once, and stay in cache.
constexpr size_t kRowsInASlice = 16 * kFloatTileRows;
constexpr size_t kFewestRoughProducts = size_t{1} << 20U;
// A product is cut into at most so many parts for the threads, whatever their number.
constexpr size_t kProductParts = 8;

using Floats = float __attribute__((vector_size(kFloatLanes * sizeof(float)), may_alias));

// Rows of floats, padded with zeros to whole vectors, and with spare rows for a last tile.
struct FloatRows {
  FloatRows(size_t rows, size_t columns)
      : stride((columns + kFloatLanes - 1) / kFloatLanes * kFloatLanes),
        cells((rows + kFloatTileRows) * stride, 0) {}

  float* Row(size_t i) { return &cells[i * stride]; }

  size_t stride;
  LineVector<float> cells;
};

FEDMC_SIMD_CLONES void ToFloats(std::span<const double> from, double factor, float* to) {
#pragma omp simd
  for (size_t c = 0; c < from.size(); ++c) to[c] = static_cast<float>(factor * from[c]);
}

FEDMC_SIMD_CLONES void ToDoubles(const float* from, size_t count, double* to) {
#pragma omp simd
  for (size_t c = 0; c < count; ++c) to[c] = from[c];
}

// The cell (i, k) is at cells[i * row_step + k * depth_step].
struct FloatLeft {
  const float* cells;
  size_t row_step;
  size_t depth_step;
};

// `right` and `product` start at the tile, and have one stride.
template <size_t kVectors>
[[gnu::always_inline]] inline void FloatTile(FloatLeft left, const float* right, size_t depth,
                                             size_t stride, bool adds, float* product) {
  Floats sums[kFloatTileRows * kVectors]{};
  for (size_t k = 0; k < depth; ++k, right += stride, left.cells += left.depth_step) {
#pragma GCC unroll 24
    for (size_t i = 0; i < kFloatTileRows * kVectors; ++i)
      sums[i] += left.cells[i / kVectors * left.row_step] *
                 reinterpret_cast<const Floats*>(right)[i % kVectors];
  }
#pragma GCC unroll 24
  for (size_t i = 0; i < kFloatTileRows * kVectors; ++i) {
    Floats& to = reinterpret_cast<Floats*>(product + i / kVectors * stride)[i % kVectors];
    to = adds ? to + sums[i] : sums[i];
  }
}

// product = left * right, in `rows` rows. With `lower`, it is added, and only to the tiles that
// reach the lower triangle.
FEDMC_SIMD_CLONES void FloatProduct(FloatLeft left, size_t rows, const FloatRows& right,
                                    size_t depth, bool lower, FloatRows& product) {
  const size_t stride = right.stride;
  const bool wide = HasWideRegisters();
  for (size_t first = 0, vectors = 0; first < stride; first += vectors * kFloatLanes) {
    const size_t left_over = (stride - first) / kFloatLanes;
    vectors = !wide                           ? 1
              : left_over >= kWideTileVectors ? kWideTileVectors
                                              : std::min<size_t>(left_over, 2);
    for (size_t top = lower ? first / kFloatTileRows * kFloatTileRows : 0; top < rows;
         top += kFloatTileRows) {
      const FloatLeft own{left.cells + top * left.row_step, left.row_step, left.depth_step};
      const float* cells = &right.cells[first];
      float* to = product.Row(top) + first;
      if (vectors == kWideTileVectors) {
        FloatTile<kWideTileVectors>(own, cells, depth, stride, lower, to);
      } else if (vectors == 2) {
        FloatTile<2>(own, cells, depth, stride, lower, to);
      } else {
        FloatTile<1>(own, cells, depth, stride, lower, to);
      }
    }
  }
}

// Calls `work` with each part's number, and its first and last row.
void ForEachPartOf(const Matrix& tall, size_t columns,
                   const std::function<void(size_t, size_t, size_t)>& work) {
  const size_t slices = (tall.rows() + kRowsInASlice - 1) / kRowsInASlice;
  const size_t parts = std::min(slices / kProductParts + 1, kProductParts);
  const auto start_of = [&](size_t part) {
    return std::min(slices * part / parts * kRowsInASlice, tall.rows());
  };
  ForEachPart(parts, 2 * static_cast<double>(tall.size() * columns),
              [&](size_t part) { work(part, start_of(part), start_of(part + 1)); });
}

}  // namespace

void MultiplyRoughly(const Matrix& tall, const Matrix& square, size_t stride, double* product) {
  if (tall.size() * square.columns() < kFewestRoughProducts)
    return Multiply(tall, square, stride, product);
  FloatRows right(square.rows(), square.columns());
  for (size_t k = 0; k < square.rows(); ++k) ToFloats(square.row(k), 1, right.Row(k));
  ForEachPartOf(tall, square.columns(), [&](size_t /*part*/, size_t first, size_t last) {
    FloatRows slice(kRowsInASlice, tall.columns());
    FloatRows result(kRowsInASlice, square.columns());
    for (; first < last; first += kRowsInASlice) {
      const size_t rows = std::min(kRowsInASlice, last - first);
      for (size_t i = 0; i < rows; ++i) ToFloats(tall.row(first + i), 1, slice.Row(i));
      FloatProduct({slice.Row(0), slice.stride, 1}, rows, right, square.rows(), false, result);
      for (size_t i = 0; i < rows; ++i)
        ToDoubles(result.Row(i), square.columns(), product + (first + i) * stride);
    }
  });
}

Matrix MultiplyRoughly(const Matrix& tall, const Matrix& square) {
  Matrix product = Matrix::Unset(tall.rows(), square.columns());
  MultiplyRoughly(tall, square, product.columns(), product.cells().data());
  return product;
}

Matrix MultiplyRoughly(Matrix&& tall, const Matrix& square) {
  MultiplyRoughly(tall, square, tall.columns(), tall.cells().data());
  return std::move(tall);
}

Matrix RoughGram(const std::vector<double>& weights, const Matrix& tall) {
  const size_t order = tall.columns();
  if (tall.size() * order < kFewestRoughProducts) return WeightedGram(weights, tall);
  std::vector sums(kProductParts, FloatRows(order, order));
  ForEachPartOf(tall, order / 2, [&](size_t part, size_t first, size_t last) {
    FloatRows slice(kRowsInASlice, order);
    for (; first < last; first += kRowsInASlice) {
      const size_t rows = std::min(kRowsInASlice, last - first);
      for (size_t i = 0; i < rows; ++i)
        ToFloats(tall.row(first + i), std::sqrt(weights[first + i]), slice.Row(i));
      FloatProduct({slice.Row(0), 1, slice.stride}, order, slice, rows, true, sums[part]);
    }
  });
  Matrix gram(order, order);
  for (FloatRows& sum : sums) {
    for (size_t i = 0; i < order; ++i) {
      for (size_t c = 0; c <= i; ++c) gram(c, i) = gram(i, c) += sum.Row(i)[c];
    }
  }
  return gram;
}

}  // namespace fedmc
