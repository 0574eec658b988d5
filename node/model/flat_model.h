#pragma once

#include "node/model/model.h"
#include "node/model/scorer.h"

namespace fedmc::node {

// A model with its units folded in. Before any transform is undone, it predicts
// mean + row_offsets[j] + column_offsets[k] + row_factors[j] . column_factors[k].
struct FlatModel {
  double mean = 0;
  Matrix row_factors;
  Matrix column_factors;
  Matrix row_offsets;
  Matrix column_offsets;
  // The last factors show the entries: first so many of the local stage, and then so many that hold
  // each column's smoothed residuals.
  size_t local_factors = 0;
  size_t series_factors = 0;
  // Before those stand so many that hold what a mixture adds to each cell.
  size_t mixture_factors = 0;
};

// Where a side has units, the other side's offsets become one more factor. In a model of several
// nodes that withheld rows, each node after the first adds as many factors again, and one. A timed
// model adds one for each column, or for each row if those are fewer.
FlatModel Flatten(const Model& model);

// The same for all of a scorer's columns, with its local factors.
FlatModel Flatten(const Scorer& scorer);

// Then the rows' factors of an export may be passed on, so local ones join them only on request.
inline bool HasPrivateRows(const Model& model) { return model.method == "private"; }

}  // namespace fedmc::node
