#pragma once

#include <span>
#include <vector>

#include "node/data/sparse_columns.h"

namespace fedmc::node {

// Some rows of one column, each with how much it counts.
struct WeighedRows {
  std::vector<uint32_t> rows;
  std::vector<double> weights;
};

// A symmetric similarity of rows, as the product of two sparse matrices. It never holds a number
// for each pair of rows. Thread-safe.
class RowSimilarity {
 public:
  RowSimilarity() = default;
  // That of the rows' `vectors`, which are its columns.
  explicit RowSimilarity(SparseColumns vectors);
  // Rows are alike if the same columns have entries in them. Busy rows and columns count for less.
  static RowSimilarity OfPattern(const SparseColumns& entries, size_t rows);

  bool empty() const { return vectors_.entries() == 0; }

  // Adds to each row's score its weighted similarities to `some`.
  void AddScores(const WeighedRows& some, std::span<double> scores) const;

 private:
  SparseColumns vectors_;
  SparseColumns transposed_;
};

}  // namespace fedmc::node
