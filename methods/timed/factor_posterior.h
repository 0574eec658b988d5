#pragma once

#include "common/time/kalman_filter.h"
#include "methods/timed/bands.h"
#include "methods/timed/factor_prior.h"

namespace fedmc::methods {

// What the center can tell of U's precision without knowing which column has which gaps: for each
// factor, its prior's plus that of one column that has every slot with an entry. It preconditions
// the descent, and gives the doubt.
class FactorPosterior {
 public:
  // `counts` are each slot's entries. `curvatures` has, for each factor, the sum over the entries
  // of b^2 times the precision of the entry's surprise. `prior` must outlive this.
  FactorPosterior(const Slots& slots, const FactorPrior& prior, const Shape& shape,
                  const std::vector<double>& counts, std::vector<double> curvatures);

  // Nearly multiplies by the covariance, in so many conjugate gradient steps.
  Matrix Solve(const Matrix& right, int steps) const;
  // A random error of U.
  Matrix Draw(uint64_t seed) const;
  // The variance of each cell, with `doubt` for a measure of what the seasons take off it.
  Matrix Variances(const Matrix& doubt) const;

 private:
  void LayBands(const Slots& slots);
  Matrix SolveInLanes(Matrix right, int steps) const;

  const FactorPrior& prior_;
  size_t rank_;
  std::vector<uint32_t> seen_;      // the slots with entries
  std::vector<double> counts_;      // of those
  KalmanFilter filter_;             // over those
  std::vector<double> curvatures_;  // for an entry of weight 1, with zeros up to a LaneWidth
  Bands bands_;                     // the precision without the seasons, and with one fading part
};

}  // namespace fedmc::methods
