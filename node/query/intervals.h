#pragma once

#include <memory>
#include <vector>

#include "node/model/scorer.h"
#include "node/query/calibration.h"
#include "node/query/queries.h"

namespace fedmc::node {

struct Interval {
  double low = 0;
  double high = 0;
};

// Error bars: a scorer's deviations, times what each node's held-out errors call for. Thread-safe.
class Intervals {
 public:
  // `level` is the share of new values that they should cover. `predictor` must have its entries.
  // Warns if some node has no held-out entries to go by. Only the first call for a trained model
  // reads its folder.
  static StatusOr<std::unique_ptr<const Intervals>> Calibrate(const Predictor& predictor,
                                                              double level);

  // `column` may be kUnknownId.
  Interval At(const QueryRow& row, uint32_t column, const ValueRange& range = {}) const;
  // The same in the numbers that were fitted, for a column of the fit.
  Bounds OfFitted(const QueryRow& row, uint32_t column) const;
  // Half of that one's width, in the units of z.
  double Reach(const QueryRow& row, uint32_t column) const;
  const Uncertainty& uncertainty() const { return *uncertainty_; }

  // For each row: how many held-out entries it has, and how many of them their intervals cover.
  struct Coverage {
    uint64_t entries = 0;
    uint64_t covered = 0;
  };
  const std::vector<Coverage>& coverage() const { return level_->coverage; }

 private:
  struct AtLevel {
    // For each node; and last for all together, which serves any other column.
    std::vector<Calibration> calibrations;
    std::vector<Calibration> at_own_times;  // for each node
    std::vector<Coverage> coverage;
  };
  class HeldOut;

  explicit Intervals(Predictor predictor) : predictor_(std::move(predictor)) {}

  Predictor predictor_;
  const HeldOut* held_out_ = nullptr;  // `predictor_` keeps it
  std::unique_ptr<const Uncertainty> uncertainty_;
  std::shared_ptr<const AtLevel> level_;
};

}  // namespace fedmc::node
