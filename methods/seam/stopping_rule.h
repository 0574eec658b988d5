#pragma once

#include <algorithm>
#include <cmath>
#include <string>

#include "common/sums/sums.h"
#include "methods/seam/stop_reason.h"

namespace fedmc::methods {

// Whether the error on the observed entries is a millionth of `tolerance`.
inline bool IsExact(const Sums& sums, double tolerance) {
  const double exact = 1e-6 * tolerance;
  return sums.squared_error + sums.excess <= exact * exact * sums.entries;
}

// Watches the loss from one iteration to the next. A fit has converged when it is exact, or when
// three iterations in a row change the loss by less than `tolerance` of the squared error. It makes
// no progress when 25 iterations bring no new low.
struct StoppingRule {
  double last_loss = INFINITY;
  double lowest_loss = INFINITY;
  int32_t slow_iterations = 0;
  int32_t iterations_since_lowest = 0;

  StopReason Observe(double loss, const Sums& sums, double tolerance) {
    constexpr int kSlowIterations = 3;
    constexpr int kPatience = 25;
    const bool slow = std::abs(last_loss - loss) < tolerance * sums.squared_error;
    slow_iterations = slow ? slow_iterations + 1 : 0;
    iterations_since_lowest = loss < lowest_loss ? 0 : iterations_since_lowest + 1;
    last_loss = loss;
    lowest_loss = std::min(lowest_loss, loss);
    if (slow_iterations == kSlowIterations || IsExact(sums, tolerance))
      return StopReason::kConverged;
    return iterations_since_lowest == kPatience ? StopReason::kNoProgress : StopReason::kNone;
  }
};

}  // namespace fedmc::methods
