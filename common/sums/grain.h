#pragma once

#include <bit>
#include <cstdint>
#include <vector>

#include "common/base/matrix.h"

namespace fedmc {

// The step to which each cell of a tall matrix may be rounded: 2^rows[j] * columns[c]. A row with
// few entries can so have fewer digits than a popular one.
struct Grain {
  // In place of an exponent: the row's cells are all zero.
  static constexpr int8_t kEmptyRow = INT8_MIN;
  static constexpr int kFarthestRow = 20;
  // A smaller matrix has too little to save.
  static constexpr size_t kFewestCells = 8192;

  std::vector<int8_t> rows = {};
  std::vector<double> columns = {};

  // The nearest to steps of of_rows[j] * of_columns[c]. A row whose factor is 0 is empty.
  static Grain Near(const std::vector<double>& of_rows, std::vector<double> of_columns);

  bool empty() const { return columns.empty(); }
  bool Fits(size_t row_count, size_t column_count) const;
  double OfRow(size_t row) const { return rows[row] == kEmptyRow ? 0 : PowerOfTwo(rows[row]); }

  // Rounds each cell to the power of two that is nearest to its step. Returns the binary digits
  // that hold every column, counted from its largest cell.
  int Round(Matrix& matrix) const;

 private:
  static double PowerOfTwo(int exponent) {
    return std::bit_cast<double>(static_cast<uint64_t>(1023 + exponent) << 52U);
  }
};

}  // namespace fedmc
