#pragma once

#include <array>
#include <cstddef>
#include <vector>

namespace fedmc::node {

inline constexpr size_t kDepths = 5;

// The class of a cell that is so many steps from its column's nearest entry.
size_t DepthOf(double steps);

// One held-out entry, in the units of z.
struct Miss {
  double prediction = 0;
  double deviation = 0;  // the posterior's, above 0
  double error = 0;      // its magnitude
  size_t depth = 0;      // as DepthOf gives it; 0 unless the model is timed
  uint32_t row = 0;
};

// Turns a deviation into the half-width of an interval, as held-out entries call for.
class Calibration {
 public:
  // `level` is the share to cover. With no misses, errors are taken to be normal.
  Calibration(double level, std::vector<Miss> misses);

  double Reach(double prediction, double deviation, size_t depth = 0) const {
    return multiple_ * Scale(prediction, deviation * depth_factors_[depth]);
  }

 private:
  double Scale(double prediction, double deviation) const;
  // Sets `depth_factors_`, and multiplies the deviations by them.
  void FitDepths(std::vector<Miss>& misses);
  // Sets `factors_`. Returns how ill the scales suit the errors, as a negative log-likelihood.
  double FitBands(const std::vector<Miss>& misses);

  // Deep in a gap, the posterior does not know which other columns were out too.
  std::array<double, kDepths> depth_factors_{1, 1, 1, 1, 1};
  // Below 1 if the errors follow the deviations only loosely.
  double power_ = 1;
  // Errors often grow with the value, which the posterior does not know. So each band of
  // predictions, between these edges, has a factor.
  std::vector<double> edges_;
  std::vector<double> factors_{1};
  double multiple_ = 0;
};

}  // namespace fedmc::node
