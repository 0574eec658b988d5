// What each node fits of a timed model for itself: its columns' residuals, smoothed in time.
#pragma once

#include "node/kernel/sparse_columns.h"
#include "node/series/smoothed_series.h"

namespace fedmc {

struct Model;

// All that is stored of a column's series.
struct SeriesFit {
  Shape shape = kUsualShape;
  double variance = 0;  // that the process is multiplied by, for the error of a new entry
};

// It shows the column's entries, so it is never stored, but made again from them.
struct ColumnSeries {
  SmoothedSeries smoothed;
  std::vector<uint32_t> spikes;  // the rows that were left out under the cap
};

// Gives the next columns of a timed model their `series`, and their `series_fits` if they lack
// those. `data` has those columns, unsplit, screened and transformed. Other models stay as they
// are.
void AddSeries(const SparseColumns& data, Model& model);

// Makes the series of `column` again, and its shape stays. `data` has that column alone.
void RenewSeries(const SparseColumns& data, uint32_t column, Model& model);

// Puts what the center sent of U in the withheld rows.
void FillWithheldRows(SharedModel& shared);

}  // namespace fedmc
