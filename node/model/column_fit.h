#pragma once

#include "node/data/column_traits.h"
#include "node/time/kalman_smoother.h"

namespace fedmc::node {

// All that is stored of how a column's residuals move in time.
struct ResidualProcess {
  Shape shape = kUsualShape;
  double variance = 0;  // that the process is multiplied by, for the error of a new entry
};

// It shows the column's entries, so it is never stored, but made again from them.
struct SmoothedResiduals {
  KalmanSmoother smoother;
  std::vector<uint32_t> spikes;  // the rows that were left out under the cap
};

// What a model has of one column. It points into the model. The default is an unknown column.
struct ColumnFit {
  const double* b = nullptr;
  const ColumnTraits* traits = nullptr;
  const SmoothedResiduals* residuals = nullptr;
  uint32_t owner = 0;                 // the node whose version of the withheld rows it sees
  const double* forecasts = nullptr;  // as in Model
};

}  // namespace fedmc::node
