#pragma once

#include <optional>

#include "methods/timed/factor_posterior.h"
#include "methods/values/squared_error.h"

namespace fedmc::methods {

// The deviance of the columns as series in time, plus a FactorPrior. Its points have a row for each
// slot and a column for each factor. docs/time-model.md has the formulas.
class TimedError final : public Objective {
 public:
  // Takes the hyperparameters and the doubt of `estimate`. `slots` and `prior` must outlive it.
  TimedError(const Census& census, const TrainingSet& sample, const Estimate& estimate,
             const Slots& slots, const FactorPrior& prior);

  Request RequestAt(Matrix factors) const override;
  double AddPrior(const Matrix& factors, Sums& sums) const override;
  // That of the first point serves the whole descent.
  Preconditioner PreconditionerAt(const Matrix& factors, const Sums& sums) const override;
  Grains GrainsAt(const Matrix& /*factors*/) const override { return grains_; }
  double HeldOutScore(const Sums& sums) const override;

 private:
  const Slots& slots_;
  const FactorPrior& prior_;
  Split split_;
  std::vector<double> counts_;  // of each slot
  SharedModel model_;           // without U
  size_t width_;
  Grains grains_;
  mutable std::optional<FactorPosterior> posterior_;
};

}  // namespace fedmc::methods
