#include "methods/values/squared_error.h"

#include <algorithm>
#include <cmath>

#include "common/algebra/linear_algebra.h"

namespace fedmc::methods {

namespace {

// No ridge acts on the mean of the row offsets. This is Sherman and Morrison's correction for that.
void FreeTheLevel(const std::vector<double>& counts, double ridge, Matrix& step) {
  double sum = 0;
  for (size_t j = 0; j < step.rows(); ++j) sum += step.row(j).back();
  const double level = ridge * sum / RowOffsetFreedom(counts, ridge);
  for (size_t j = 0; j < step.rows(); ++j) step.row(j).back() += level / (counts[j] + ridge);
}

}  // namespace

SquaredError::SquaredError(const Census& census, const TrainingSet& sample,
                           const Estimate& estimate)
    : sample_(sample),
      model_(estimate.ModelWith({}, census, sample.counts)),
      row_ridges_(estimate.ridges),
      pinned_(estimate.pinned()) {
  if (estimate.offsets) row_ridges_.push_back(estimate.row_offset_ridge);
}

Request SquaredError::RequestAt(Matrix u) const {
  Request request{GradientAsk{.second_moments = true}};
  request.model = model_;
  request.model.u = std::move(u);
  request.split = sample_.split;
  return request;
}

double SquaredError::AddPrior(const Matrix& u, Sums& sums) const {
  const double loss = sums.squared_error + sums.excess + sums.penalty + sums.uncertainty;
  if (std::all_of(row_ridges_.begin(), row_ridges_.end(), [](double r) { return r == 0; }))
    return loss;
  Matrix centred;
  if (pinned_) CentreLastColumn(centred = u);
  const Matrix& distance = pinned_ ? centred : u;
  Matrix pull = distance;
  ScaleColumns(row_ridges_, pull);
  AddScaled(1, pull, sums.rows);
  return loss + Dot(pull, distance);
}

Preconditioner SquaredError::PreconditionerAt(const Matrix& /*u*/, const Sums& sums) const {
  return PreconditionerWith(sample_.counts, sums);
}

Preconditioner SquaredError::PreconditionerWith(std::vector<double> counts,
                                                const Sums& sums) const {
  // A trace of the ridge keeps the whitening sound for a factor that has collapsed.
  const Matrix ridge = Diagonal(row_ridges_);
  Matrix curvature(ridge.rows(), ridge.columns());
  AddScaled(1 / sums.entries, sums.curvature, curvature);
  AddScaled(1e-9, ridge, curvature);
  Eigensystem system = DiagonaliseBoth(curvature, ridge);
  return [this, counts = std::move(counts), basis = std::move(system.vectors),
          ridges = std::move(system.values)](const Matrix& gradient) {
    Matrix scaled = Multiply(gradient, basis);
    for (size_t j = 0; j < scaled.rows(); ++j) {
      double* row = scaled.row(j).data();
      // An unobserved row has no gradient without a ridge, so any positive count will do.
      const double count = std::max(counts[j], 1e-3);
      for (size_t c = 0; c < ridges.size(); ++c) row[c] /= count + ridges[c];
    }
    Matrix step = Multiply(scaled, Transpose(basis));
    if (pinned_ && row_ridges_.back() > 0) FreeTheLevel(counts, row_ridges_.back(), step);
    return step;
  };
}

double SquaredError::HeldOutScore(const Sums& sums) const {
  if (sample_.split.test != PartRange{})
    return model_.scale * std::sqrt(sums.test_squared_error / std::max(sums.test_entries, 1.0));
  const double unspent = 1 - DegreesOfFreedom(sums) / sums.entries;
  return model_.scale * sums.FitError() / unspent;
}

double SquaredError::DegreesOfFreedom(const Sums& sums) const {
  // Some entries must be left to show the noise.
  constexpr double kMostSpent = 0.9;
  // What the uncertainty of U and B adds to the expected squared error, in units of the noise.
  const double spread = sums.penalty - Dot(Diagonal(model_.ridge), sums.moments);
  double freedom = spread / model_.noise + static_cast<double>(model_.ridge.size()) * sums.columns;
  if (model_.offsets) freedom += RowOffsetFreedom(sample_.counts, row_ridges_.back());
  return std::clamp(freedom, 0.0, kMostSpent * sums.entries);
}

double RowOffsetFreedom(const std::vector<double>& counts, double ridge) {
  double freedom = 0;
  for (const double count : counts) freedom += count / (count + ridge);
  return freedom;
}

}  // namespace fedmc::methods
