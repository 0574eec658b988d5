#pragma once

#include <algorithm>
#include <cmath>

namespace fedmc::methods {

// Backtracks along one direction, from a whole step, until the loss has fallen enough.
class LineSearch {
 public:
  // `slope` is that of the loss along the direction, where the step is 0.
  LineSearch(double loss, double slope) : loss_(loss), slope_(slope) {}

  double step() const { return step_; }

  // Armijo's rule, for the loss at step(). Never true of a loss that is not a number.
  bool Accepts(double trial_loss) const {
    constexpr double kShareOfPromise = 1e-4;
    return trial_loss < loss_ - kShareOfPromise * Promise();
  }

  // The decrease that the slope foretells at step().
  double Promise() const { return -slope_ * step_; }
  // Whether that would be lost in the rounding of the loss.
  bool IsFutile() const { return Promise() < 1e-15 * std::abs(loss_); }

  // Moves to the lowest point of the parabola through what is known along the line, but to between
  // a tenth and a half of the step.
  void Shorten(double trial_loss) {
    const double lowest = -slope_ * step_ * step_ / (2 * (trial_loss - loss_ - slope_ * step_));
    step_ = lowest > 0.1 * step_ ? std::min(lowest, 0.5 * step_) : 0.1 * step_;
  }

 private:
  double loss_;
  double slope_;
  double step_ = 1;
};

}  // namespace fedmc::methods
