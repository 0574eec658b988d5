#pragma once

#include <memory>
#include <vector>

#include "node/model/calibration.h"
#include "node/model/posterior.h"
#include "node/model/queries.h"

namespace fedmc {

struct Interval {
  double low = 0;
  double high = 0;
};

// Error bars: the posterior's deviations, times what each node's held-out errors call for.
class Intervals {
 public:
  // `level` is the share of new values that they should cover. `predictor` must have its entries,
  // and outlive the result. Warns if some node has no held-out entries to go by.
  static StatusOr<std::unique_ptr<Intervals>> Calibrate(const Predictor& predictor, double level);

  // Either number may be kUnknownId.
  Interval At(uint32_t row, uint32_t column, const ValueRange& range = {});

 private:
  Intervals(const Predictor& predictor, std::vector<Calibration> calibrations);

  const Predictor& predictor_;
  SparseColumns transformed_;  // empty if there is no transform
  Posterior posterior_;
  // For each node; and last for all together, which serves any other column.
  std::vector<Calibration> calibrations_;
};

}  // namespace fedmc
