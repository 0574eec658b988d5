#include "node/lists/row_blocks.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "common/algebra/linear_algebra.h"
#include "common/base/simd_clones.h"

namespace fedmc::node {
namespace {

constexpr size_t kHalfBlock = kRowsInABlock / 2;
constexpr double kStepsInAByte = 127;

using HalfBlock = double
    __attribute__((vector_size(kHalfBlock * sizeof(double)), aligned(sizeof(double)), may_alias));

size_t BlocksFor(size_t rows) { return (rows + kRowsInABlock - 1) / kRowsInABlock; }

size_t PlaceInBlocks(size_t row, size_t factor, size_t width) {
  return (row / kRowsInABlock * width + factor) * kRowsInABlock + row % kRowsInABlock;
}

template <size_t kColumns>
[[gnu::always_inline]] inline void MultiplyBlock(const double* block, size_t width,
                                                 const double* const* columns, double* products,
                                                 size_t stride) {
  HalfBlock sums[2 * kColumns]{};
  for (size_t c = 0; c < width; ++c) {
    const auto* cells = reinterpret_cast<const HalfBlock*>(block + c * kRowsInABlock);
#pragma GCC unroll 8
    for (size_t i = 0; i < 2 * kColumns; ++i) sums[i] += columns[i / 2][c] * cells[i % 2];
  }
#pragma GCC unroll 8
  for (size_t i = 0; i < 2 * kColumns; ++i)
    *reinterpret_cast<HalfBlock*>(products + i / 2 * stride + i % 2 * kHalfBlock) = sums[i];
}

FEDMC_SIMD_CLONES void MultiplyBlocks(const double* cells, size_t width,
                                      std::span<const double* const> columns, Matrix& products) {
  constexpr size_t kAtOnce = 4;
  const size_t stride = products.columns();
  for (size_t first = 0; first < stride; first += kRowsInABlock) {
    const double* block = cells + first * width;
    size_t i = 0;
    for (; i + kAtOnce <= columns.size(); i += kAtOnce)
      MultiplyBlock<kAtOnce>(block, width, &columns[i], &products(i, first), stride);
    for (; i < columns.size(); ++i)
      MultiplyBlock<1>(block, width, &columns[i], &products(i, first), stride);
  }
}

using RoughBlock = float __attribute__((vector_size(kRowsInABlock * sizeof(float)), may_alias));
using WholeBlock = double __attribute__((vector_size(kRowsInABlock * sizeof(double)),
                                         aligned(sizeof(double)), may_alias));

// Rough blocks are taken in pairs, and columns in sixes. The last of each may be padding.
constexpr size_t kRoughBlocks = 2;
constexpr size_t kRoughColumns = 6;

FEDMC_SIMD_CLONES void MultiplyRoughBlocks(const float* cells, size_t width, const float* columns,
                                           Matrix& products) {
  for (size_t first = 0; first < products.columns(); first += kRoughBlocks * kRowsInABlock) {
    const auto* blocks = reinterpret_cast<const RoughBlock*>(cells + first * width);
    for (size_t top = 0; top < products.rows(); top += kRoughColumns) {
      const float* own = columns + top * width;
      RoughBlock sums[kRoughBlocks * kRoughColumns]{};
      for (size_t c = 0; c < width; ++c) {
#pragma GCC unroll 12
        for (size_t i = 0; i < kRoughBlocks * kRoughColumns; ++i)
          sums[i] += own[i / kRoughBlocks * width + c] * blocks[i % kRoughBlocks * width + c];
      }
#pragma GCC unroll 12
      for (size_t i = 0; i < kRoughBlocks * kRoughColumns; ++i) {
        if (top + i / kRoughBlocks >= products.rows()) break;
        *reinterpret_cast<WholeBlock*>(
            &products(top + i / kRoughBlocks, first + i % kRoughBlocks * kRowsInABlock)) =
            __builtin_convertvector(sums[i], WholeBlock);
      }
    }
  }
}

template <typename Cell>
LineVector<Cell> InBlocks(const Matrix& u, size_t blocks) {
  LineVector<Cell> cells(blocks * kRowsInABlock * u.columns(), 0);
  for (size_t j = 0; j < u.rows(); ++j) {
    for (size_t c = 0; c < u.columns(); ++c)
      cells[PlaceInBlocks(j, c, u.columns())] = static_cast<Cell>(u(j, c));
  }
  return cells;
}

// In whole numbers, which are exact. `b` has 16 bits, so a sum over 257 factors fits in 31.
FEDMC_SIMD_CLONES void BoundBlocks(const int8_t* cells, std::span<const int16_t> b,
                                   const double* steps, double slack, double unit,
                                   std::span<double> ceilings) {
  for (size_t first = 0; first < ceilings.size(); first += kRowsInABlock) {
    std::array<int32_t, kRowsInABlock> sums{};
    for (const int32_t factor : b) {
#pragma omp simd simdlen(kRowsInABlock)
      for (size_t i = 0; i < kRowsInABlock; ++i) sums[i] += factor * cells[i];
      cells += kRowsInABlock;
    }
#pragma omp simd
    for (size_t i = 0; i < kRowsInABlock; ++i)
      ceilings[first + i] = (sums[i] + slack) * unit * steps[first + i];
  }
}

}  // namespace

RowBlocks::RowBlocks(const Matrix& u, bool rough)
    : width_(u.columns()), blocks_(BlocksFor(u.rows())) {
  if (rough) {
    blocks_ += blocks_ % kRoughBlocks;
    rough_cells_ = InBlocks<float>(u, blocks_);
  } else {
    cells_ = InBlocks<double>(u, blocks_);
  }
}

Matrix RowBlocks::Times(std::span<const double* const> columns) const {
  Matrix products = Matrix::Unset(columns.size(), blocks_ * kRowsInABlock);
  if (rough_cells_.empty()) {
    MultiplyBlocks(cells_.data(), width_, columns, products);
    return products;
  }
  std::vector<float> factors((columns.size() + kRoughColumns) * width_);
  for (size_t i = 0; i < columns.size(); ++i) std::copy_n(columns[i], width_, &factors[i * width_]);
  MultiplyRoughBlocks(rough_cells_.data(), width_, factors.data(), products);
  return products;
}

RowSketch::RowSketch(const Matrix& u)
    : width_(u.columns()),
      steps_(BlocksFor(u.rows()) * kRowsInABlock),
      cells_(steps_.size() * width_) {
  for (const ColumnSize& size : MeasureColumns(u)) units_.push_back(size.peak > 0 ? size.peak : 1);
  for (size_t j = 0; j < u.rows(); ++j) {
    for (size_t c = 0; c < width_; ++c)
      steps_[j] = std::max(steps_[j], std::abs(u(j, c)) / units_[c] / kStepsInAByte);
    for (size_t c = 0; c < width_ && steps_[j] > 0; ++c)
      cells_[PlaceInBlocks(j, c, width_)] = static_cast<int8_t>(
          std::clamp(std::round(u(j, c) / units_[c] / steps_[j]), -kStepsInAByte, kStepsInAByte));
  }
}

// Either side of a product is off by half a step at most.
std::vector<double> RowSketch::Ceilings(std::span<const double> b) const {
  double unit = 0;
  for (size_t c = 0; c < width_; ++c) unit = std::max(unit, std::abs(b[c]) * units_[c] / INT16_MAX);
  std::vector<double> ceilings(steps_.size(), INFINITY);
  if (!std::isnormal(unit)) return ceilings;
  std::vector<int16_t> rounded;
  double slack = 1;
  for (size_t c = 0; c < width_; ++c) {
    rounded.push_back(static_cast<int16_t>(std::lround(b[c] * units_[c] / unit)));
    slack += (std::abs(rounded.back()) + kStepsInAByte + 1) / 2;
  }
  BoundBlocks(cells_.data(), rounded, steps_.data(), slack, unit, ceilings);
  return ceilings;
}

}  // namespace fedmc::node
