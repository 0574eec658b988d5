// U laid out for its products with columns, which are bound by the memory's speed if those are few.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "common/base/matrix.h"

namespace fedmc::node {

inline constexpr size_t kRowsInABlock = 16;

// Thread-safe.
class RowBlocks {
 public:
  RowBlocks() = default;
  // With `rough`, it is kept and multiplied in single precision, which serves to score a model.
  explicit RowBlocks(const Matrix& u, bool rough = false);

  // A line for each of `columns`, with its product with each row, and then some padding. A product
  // is the same whatever the other columns are.
  Matrix Times(std::span<const double* const> columns) const;

 private:
  size_t width_ = 0;
  size_t blocks_ = 0;
  // Block after block, and within each factor after factor. One of these is empty.
  LineVector<double> cells_;
  LineVector<float> rough_cells_;
};

// U in a byte for each cell, which rules out most rows of a list at an eighth of the cost.
// Thread-safe.
class RowSketch {
 public:
  explicit RowSketch(const Matrix& u);

  // For each row and then some padding, a number that its product with `b` cannot exceed.
  std::vector<double> Ceilings(std::span<const double> b) const;

 private:
  size_t width_;
  std::vector<double> units_;  // of each factor
  std::vector<double> steps_;  // of each row, in those units
  std::vector<int8_t> cells_;  // as in RowBlocks
};

}  // namespace fedmc::node
