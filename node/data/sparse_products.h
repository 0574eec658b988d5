#pragma once

#include <algorithm>

#include "common/base/matrix.h"
#include "node/data/sparse_columns.h"

namespace fedmc::node {

// Here a SparseColumns is unsplit.

// It has a column for each of `rows` rows.
SparseColumns Transposed(const SparseColumns& data, size_t rows);

// For each column, the sum of its values times their rows of `dense`.
Matrix SumsOfRows(const SparseColumns& data, const Matrix& dense);

// The highest row that has an entry, plus 1.
inline size_t RowsUsedBy(const SparseColumns& data) {
  return data.rows.empty() ? 0 : std::ranges::max(data.rows) + 1;
}

// Where each column lies along the `count` directions in which the columns vary most about zero, or
// along as many as there are.
Matrix LeadingCoordinates(const SparseColumns& data, size_t count);

}  // namespace fedmc::node
