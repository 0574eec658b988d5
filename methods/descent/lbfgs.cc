#include "methods/descent/lbfgs.h"

#include <algorithm>
#include <cmath>

#include "common/algebra/linear_algebra.h"

namespace fedmc::methods {

void Lbfgs::Remember(Matrix step, Matrix gradient_change, double expected) {
  const double curvature = Dot(step, gradient_change);
  if (!(curvature > 0)) return;
  // The memory corrects part of a later step's overshoot by itself.
  const double shortfall = pairs_.empty() ? expected / curvature : std::sqrt(expected / curvature);
  if (shortfall > 0) scale_by_steps_ = std::min(scale_by_steps_ * shortfall, 1.0);
  if (pairs_.size() == memory_) pairs_.pop_front();
  pairs_.push_back({std::move(step), std::move(gradient_change), curvature});
}

double Lbfgs::ScaleOf(const Preconditioner& preconditioner) const {
  if (rescaling_ == Rescaling::kBySteps) return scale_by_steps_;
  const Matrix& change = pairs_.back().gradient_change;
  return std::min(pairs_.back().curvature / Dot(change, preconditioner(change)), 1.0);
}

Matrix Lbfgs::Direction(const Matrix& gradient, const Preconditioner& preconditioner) const {
  Matrix direction(gradient.rows(), gradient.columns());
  // Each term waits to be added until the next product is taken, which saves a pass.
  double factor = -1;
  const Matrix* term = &gradient;
  std::vector<double> shares(pairs_.size());
  for (size_t i = pairs_.size(); i-- > 0;) {
    shares[i] = AddScaledThenDot(factor, *term, direction, pairs_[i].step) / pairs_[i].curvature;
    factor = -shares[i];
    term = &pairs_[i].gradient_change;
  }
  AddScaled(factor, *term, direction);
  direction = preconditioner(direction);
  if (pairs_.empty()) return direction;
  if (rescaling_ != Rescaling::kNone) {
    const double scale = ScaleOf(preconditioner);
    for (double& cell : direction.cells()) cell *= scale;
  }
  for (size_t i = 0; i < pairs_.size(); ++i) {
    const auto& [step, gradient_change, curvature] = pairs_[i];
    const double product = i == 0 ? Dot(gradient_change, direction)
                                  : AddScaledThenDot(factor, *term, direction, gradient_change);
    factor = shares[i] - product / curvature;
    term = &step;
  }
  AddScaled(factor, *term, direction);
  return direction;
}

}  // namespace fedmc::methods
