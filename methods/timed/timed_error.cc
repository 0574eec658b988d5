#include "methods/timed/timed_error.h"

#include <algorithm>
#include <cmath>

#include "common/algebra/linear_algebra.h"
#include "methods/timed/timed_model.h"

namespace fedmc::methods {

TimedError::TimedError(const Census& census, const TrainingSet& sample, const Estimate& estimate,
                       const Slots& slots, const FactorPrior& prior)
    : slots_(slots),
      prior_(prior),
      split_(sample.split),
      counts_(slots.AtSlots(sample.counts)),
      model_(estimate.ModelWith({}, census, sample.counts)),
      width_(estimate.u.columns()) {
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
  Matrix surprises = prior_.Surprises(factors);
  const double prior = Dot(surprises, surprises);
  sums.rows = slots_.AtSlots(sums.rows, factors.columns());
  AddScaled(1, prior_.Pull(std::move(surprises)), sums.rows);
  return sums.squared_error + sums.excess + sums.penalty + sums.uncertainty + prior;
}

Preconditioner TimedError::PreconditionerAt(const Matrix& factors, const Sums& sums) const {
  // More steps would only fit the estimate of the Hessian more closely than it fits the true one.
  constexpr int kSteps = 8;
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
