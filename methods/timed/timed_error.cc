#include "methods/timed/timed_error.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "methods/timed/factor_lanes.h"
#include "methods/timed/timed_model.h"

namespace fedmc::methods {
namespace {

// Rounding U costs what the loss curves in a cell alone. Rounding the gradient misleads a step as
// far as U is in doubt. Each entry has a squared error of 1.
Grains GrainsOf(const std::vector<double>& counts, const Estimate& estimate,
                const FactorPrior& prior) {
  const Matrix& doubt = estimate.time.value().doubt;
  const double entries = std::accumulate(counts.begin(), counts.end(), 0.0);
  const double step = std::sqrt(entries / static_cast<double>(doubt.size()) / kSquaredRounding);
  std::vector<double> of_point = prior.MeanPrecisions();
  for (size_t c = 0; c < of_point.size(); ++c) {
    of_point[c] = step / std::sqrt(of_point[c] +
                                   estimate.mean_squares[c] / static_cast<double>(doubt.rows()));
  }
  std::vector<double> of_gradient;
  for (const ColumnSize& size : MeasureColumns(doubt))
    of_gradient.push_back(step / std::sqrt(size.mean_square));
  of_gradient.resize(estimate.u.columns(), 1);
  std::vector<double> of_rows;
  for (const double count : counts) of_rows.push_back(count > 0 ? 1 : 0);
  return {Grain::Near(std::vector<double>(doubt.rows(), 1), std::move(of_point)),
          Grain::Near(of_rows, std::move(of_gradient))};
}

}  // namespace

TimedError::TimedError(const Census& census, const TrainingSet& sample, const Estimate& estimate,
                       const Slots& slots, const FactorPrior& prior)
    : slots_(slots),
      prior_(prior),
      split_(sample.split),
      counts_(slots.AtSlots(sample.counts)),
      model_(estimate.ModelWith({}, census, sample.counts)),
      width_(estimate.u.columns()),
      grains_(GrainsOf(sample.counts, estimate, prior)) {
  AddTiming(census, slots, estimate, model_);
}

Request TimedError::RequestAt(Matrix factors) const {
  Request request{GradientAsk{.second_moments = true}};
  request.model = model_;
  request.model.u = slots_.AtRows(factors, width_);
  request.split = split_;
  return request;
}

double TimedError::AddPrior(const Matrix& factors, Sums& sums) const {
  Matrix surprises;
  prior_.Surprises(InLanes(factors), surprises);
  const double prior = Dot(surprises, surprises);
  sums.rows = slots_.AtSlots(sums.rows, factors.columns());
  prior_.Pull(surprises);
  AddScaled(1, Resized(surprises, factors.rows(), factors.columns()), sums.rows);
  return sums.squared_error + sums.excess + sums.penalty + sums.uncertainty + prior;
}

Preconditioner TimedError::PreconditionerAt(const Matrix& factors, const Sums& sums) const {
  // More steps would only fit the estimate of the Hessian more closely than it fits the true one.
  constexpr int kSteps = 4;
  if (!posterior_) {
    std::vector<double> curvatures;
    for (size_t c = 0; c < factors.columns(); ++c) curvatures.push_back(sums.curvature(c, c));
    posterior_.emplace(slots_, prior_, model_.timing.shape, counts_, std::move(curvatures));
  }
  return [&posterior = *posterior_](const Matrix& gradient) {
    return posterior.Solve(gradient, kSteps);
  };
}

double TimedError::HeldOutScore(const Sums& sums) const {
  return model_.scale * std::sqrt(sums.test_squared_error / std::max(sums.test_entries, 1.0));
}

}  // namespace fedmc::methods
