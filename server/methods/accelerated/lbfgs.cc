#include "server/methods/accelerated/lbfgs.h"

#include <algorithm>

#include "server/methods/linear_algebra.h"

namespace fedmc {

Preconditioner::Preconditioner(const Matrix& curvature, const std::vector<double>& ridge,
                               const std::vector<double>& counts)
    : counts_(counts) {
  // A trace of the ridge keeps the whitening sound for a factor that has collapsed.
  Matrix floored = curvature;
  AddScaled(1e-9, Diagonal(ridge), floored);
  const Matrix whitening = SymmetricPower(floored, -0.5);
  Eigensystem system =
      SymmetricEigensystem(Multiply(whitening, Multiply(Diagonal(ridge), whitening)));
  basis_ = Multiply(whitening, system.vectors);
  ridge_ = std::move(system.values);
}

Matrix Preconditioner::Apply(const Matrix& gradient) const {
  Matrix scaled = Multiply(gradient, basis_);
  const size_t width = ridge_.size();
  for (size_t j = 0; j < scaled.rows(); ++j) {
    double* row = scaled.row(j).data();
    // An unobserved row has no gradient without a ridge, so any positive count will do.
    const double count = std::max(counts_[j], 1e-3);
    for (size_t c = 0; c < width; ++c) row[c] /= count + ridge_[c];
  }
  return Multiply(scaled, Transpose(basis_));
}

void Lbfgs::Remember(Matrix step, Matrix gradient_change) {
  constexpr size_t kMemory = 8;
  const double curvature = Dot(step, gradient_change);
  if (!(curvature > 0)) return;
  if (steps_.size() == kMemory) {
    steps_.erase(steps_.begin());
    gradient_changes_.erase(gradient_changes_.begin());
    curvatures_.erase(curvatures_.begin());
  }
  steps_.push_back(std::move(step));
  gradient_changes_.push_back(std::move(gradient_change));
  curvatures_.push_back(curvature);
}

Matrix Lbfgs::Direction(const Matrix& gradient, const Preconditioner& preconditioner) const {
  Matrix direction(gradient.rows(), gradient.columns());
  AddScaled(-1, gradient, direction);
  std::vector<double> shares(steps_.size());
  for (size_t i = steps_.size(); i-- > 0;) {
    shares[i] = Dot(steps_[i], direction) / curvatures_[i];
    AddScaled(-shares[i], gradient_changes_[i], direction);
  }
  direction = preconditioner.Apply(direction);
  for (size_t i = 0; i < steps_.size(); ++i) {
    AddScaled(shares[i] - Dot(gradient_changes_[i], direction) / curvatures_[i], steps_[i],
              direction);
  }
  return direction;
}

void Lbfgs::Persist(Archive& archive) {
  archive.Field("steps", steps_);
  archive.Field("gradient_changes", gradient_changes_);
  archive.Field("curvatures", curvatures_);
}

}  // namespace fedmc
