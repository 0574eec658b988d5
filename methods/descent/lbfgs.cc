#include "methods/descent/lbfgs.h"

#include <algorithm>

#include "common/algebra/linear_algebra.h"

namespace fedmc::methods {

void Lbfgs::Remember(Matrix step, Matrix gradient_change) {
  const double curvature = Dot(step, gradient_change);
  if (!(curvature > 0)) return;
  if (pairs_.size() == kMemory) pairs_.pop_front();
  pairs_.push_back({std::move(step), std::move(gradient_change), curvature});
}

Matrix Lbfgs::Direction(const Matrix& gradient, const Preconditioner& preconditioner,
                        bool rescale) const {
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
  if (rescale) {
    const Matrix& change = pairs_.back().gradient_change;
    const double scale =
        std::min(pairs_.back().curvature / Dot(change, preconditioner(change)), 1.0);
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
