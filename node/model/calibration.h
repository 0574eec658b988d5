#pragma once

#include <vector>

namespace fedmc {

// One held-out entry, in the units of z.
struct Miss {
  double prediction = 0;
  double deviation = 0;  // the posterior's, above 0
  double error = 0;      // its magnitude
};

// Turns a deviation into the half-width of an interval, as held-out entries call for.
class Calibration {
 public:
  // `level` is the share to cover. With no misses, errors are taken to be normal.
  Calibration(double level, std::vector<Miss> misses);

  double Reach(double prediction, double deviation) const {
    return multiple_ * Scale(prediction, deviation);
  }

 private:
  double Scale(double prediction, double deviation) const;
  // Sets `factors_`. Returns how ill the scales suit the errors, as a negative log-likelihood.
  double FitBands(const std::vector<Miss>& misses);

  // Below 1 if the errors follow the deviations only loosely.
  double power_ = 1;
  // Errors often grow with the value, which the posterior does not know. So each band of
  // predictions, between these edges, has a factor.
  std::vector<double> edges_;
  std::vector<double> factors_{1};
  double multiple_ = 0;
};

}  // namespace fedmc
