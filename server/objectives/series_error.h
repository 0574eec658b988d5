#pragma once

#include "server/objectives/squared_error.h"
#include "server/time/factor_posterior.h"

#include <optional>

namespace fedmc {

// The deviance of the columns as series in time, plus a FactorPrior. Its points have a row for each
// slot and a column for each factor. docs/algorithm.md has the formulas.
class SeriesError final : public Objective {
 public:
  // Takes the hyperparameters and the doubt of `estimate`. `slots` and `prior` must outlive it.
  SeriesError(const Census& census, const Sample& sample, const Estimate& estimate,
              const Slots& slots, const FactorPrior& prior);

  Request RequestAt(Matrix factors) const override;
  double AddPrior(const Matrix& factors, Sums& sums) const override;
  // That of the first point serves the whole descent.
  Preconditioner PreconditionerAt(const Matrix& factors, const Sums& sums) const override;
  double HeldOutScore(const Sums& sums) const override;

 private:
  const Slots& slots_;
  const FactorPrior& prior_;
  Split split_;
  std::vector<double> counts_;  // of each slot
  SharedModel model_;           // without U
  size_t width_;
  mutable std::optional<FactorPosterior> posterior_;
};

}  // namespace fedmc
