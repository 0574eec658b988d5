#include "server/descent/lbfgs.h"

#include <algorithm>

#include "common/algebra/linear_algebra.h"

namespace fedmc {

void Lbfgs::Remember(Matrix step, Matrix gradient_change) {
  const double curvature = Dot(step, gradient_change);
  if (!(curvature > 0)) return;
  if (pairs_.size() == kMemory) pairs_.pop_front();
  pairs_.push_back({std::move(step), std::move(gradient_change), curvature});
}

Matrix Lbfgs::Direction(const Matrix& gradient, const Preconditioner& preconditioner,
                        bool rescale) const {
  Matrix direction(gradient.rows(), gradient.columns());
  AddScaled(-1, gradient, direction);
  std::vector<double> shares(pairs_.size());
  for (size_t i = pairs_.size(); i-- > 0;) {
    shares[i] = Dot(pairs_[i].step, direction) / pairs_[i].curvature;
    AddScaled(-shares[i], pairs_[i].gradient_change, direction);
  }
  direction = preconditioner(direction);
  if (rescale && !pairs_.empty()) {
    const Matrix& change = pairs_.back().gradient_change;
    const double scale =
        std::min(pairs_.back().curvature / Dot(change, preconditioner(change)), 1.0);
    for (double& cell : direction.cells()) cell *= scale;
  }
  for (size_t i = 0; i < pairs_.size(); ++i) {
    const auto& [step, gradient_change, curvature] = pairs_[i];
    AddScaled(shares[i] - Dot(gradient_change, direction) / curvature, step, direction);
  }
  return direction;
}

}  // namespace fedmc
