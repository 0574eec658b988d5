#pragma once

#include <algorithm>

#include "node/model/model.h"

namespace fedmc::node {

// A model with its units folded in. Before any transform is undone, it predicts
// mean + row_offsets[j] + column_offsets[k] + row_factors[j] . column_factors[k].
struct FlatModel {
  double mean = 0;
  Matrix row_factors;
  Matrix column_factors;
  Matrix row_offsets;
  Matrix column_offsets;
};

// Where a side has units, the other side's offsets become one more factor. In a model of several
// nodes that withheld rows, each node after the first adds as many factors again, and one. A timed
// model adds one for each column, or for each row if those are fewer.
FlatModel Flatten(const Model& model);

// How many of those factors, the last, hold each column's smoothed residuals, and so show its
// entries.
inline size_t ResidualFactorsOf(const Model& model) {
  return std::min(model.row_ids.size(), model.processes.size());
}

}  // namespace fedmc::node
