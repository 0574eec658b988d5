#pragma once

#include <functional>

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
  // of b^2 times the precision of the entry's surprise.
  FactorPosterior(const Slots& slots, const FactorPrior& prior, const Shape& shape,
                  const std::vector<double>& counts, std::vector<double> curvatures);

  // Nearly multiplies by the covariance, in so many conjugate gradient steps.
  Matrix Solve(const Matrix& right, int steps) const;
  // A random error of U.
  Matrix Draw(uint64_t seed) const;
  // The variance of each cell, with `doubt` for a measure of what the seasons take off it.
  Matrix Variances(const Matrix& doubt) const;

 private:
  // The factors are independent, so they are solved in groups, each on a thread of its own.
  struct Group {
    FactorRange factors;
    FactorPrior prior;
    std::vector<double> curvatures;  // for an entry of weight 1, with zeros up to a LaneWidth
    Bands bands;                     // the precision without the seasons, and with one fading part
  };

  void LayBands(const Slots& slots, Group& group) const;
  Matrix SolveInLanes(const Group& group, Matrix right, int steps) const;
  // Calls `work` with each group's number. It costs about as much as so many steps of a solve.
  void ForEachGroup(int steps, const std::function<void(size_t)>& work) const;
  // The results of `work`, which are InLanes, side by side.
  Matrix OfAllGroups(int steps, const std::function<Matrix(const Group&)>& work) const;

  size_t slots_;
  size_t rank_;
  std::vector<uint32_t> seen_;  // the slots with entries
  std::vector<double> counts_;  // of those
  KalmanFilter filter_;         // over those
  std::vector<Group> groups_;
};

}  // namespace fedmc::methods
