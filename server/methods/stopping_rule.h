#pragma once

#include <cmath>
#include <string>

#include "common/files/archive.h"
#include "common/sums/exchange.h"

namespace fedmc {

// Watches the loss from one iteration to the next. A fit has converged when three iterations in a
// row change the loss by less than `tolerance` of the squared error, or when the error on the
// observed entries is a millionth of `tolerance`. It makes no progress when 25 iterations
// bring no new low.
class StoppingRule {
 public:
  void Observe(double loss, const Sums& sums, double tolerance) {
    slow_ = std::abs(last_ - loss) < tolerance * sums.squared_error ? slow_ + 1 : 0;
    since_lowest_ = loss < lowest_ ? 0 : since_lowest_ + 1;
    last_ = loss;
    lowest_ = std::min(lowest_, loss);
    const double exact = 1e-6 * tolerance;
    if (slow_ == 3 || sums.squared_error <= exact * exact * sums.entries) {
      reason_ = "converged";
    } else if (since_lowest_ == kPatience) {
      reason_ = "no_progress";
    }
  }

  void Stop(const std::string& reason) { reason_ = reason; }
  bool stopped() const { return !reason_.empty(); }
  // As in FitResult.
  std::string reason() const { return stopped() ? reason_ : "max_rounds"; }

  void Persist(Archive& archive) {
    archive.Field("last", last_);
    archive.Field("lowest", lowest_);
    archive.Field("slow", slow_);
    archive.Field("since_lowest", since_lowest_);
    archive.Field("reason", reason_);
  }

 private:
  static constexpr int kPatience = 25;

  double last_ = INFINITY;
  double lowest_ = INFINITY;
  int slow_ = 0;
  int since_lowest_ = 0;
  std::string reason_;
};

}  // namespace fedmc
