// The part of a timed model that each node fits for itself: its columns' residuals, smoothed in
// time.
#pragma once

#include <memory>

#include "node/kernel/sparse_columns.h"
#include "node/series/smoothed_series.h"

namespace fedmc {

struct Model;

// All that is stored of one series.
struct SeriesFit {
  Shape shape = kUsualShape;
  double variance = 0;  // that the process is multiplied by, for the error of a new entry
};

// A column has two. The first is of its residuals in the shared rows. U is only interpolated in the
// withheld rows, so what the first leaves there is a series of its own.
struct ColumnFit {
  SeriesFit shared;
  SeriesFit withheld;
};

// It shows the column's entries, so it is never stored, but made again from them.
struct ColumnSeries {
  SmoothedSeries shared;
  SmoothedSeries withheld;
  std::vector<uint32_t> spikes;  // the rows that were left out under the cap
};

// Here `data` is unsplit, screened and transformed, and has the model's columns from `first` on.

// Appends those columns' `series_fits` and `series`.
void FitSeries(const SparseColumns& data, uint32_t first, Model& model);
// Appends their `series`, for a model that has its fits. It does nothing unless that is timed.
void RecallSeries(const SparseColumns& data, Model& model);

// Puts what the center sent of U in the withheld rows.
void FillWithheldRows(SharedModel& shared);

}  // namespace fedmc
