#include "methods/values/improve.h"

#include <algorithm>
#include <cmath>
#include <memory>

#include "methods/values/rules.h"
#include "methods/values/weighted_rows.h"

namespace fedmc::methods {

Status Improve(Federation& federation, const Census& census, const TrainingSet& sample,
               DescentPlan plan, Estimate& estimate, Progress& progress) {
  const bool by_row = estimate.weighted == Side::kRows;
  std::unique_ptr<Objective> objective;
  if (by_row) {
    objective = std::make_unique<WeightedRows>(census, sample, estimate);
  } else {
    objective = std::make_unique<SquaredError>(census, sample, estimate);
  }
  // A point that holds the rows' weights is wider than the U that is sent, so it is not rounded.
  if (estimate.weighted != Side::kNone) plan.sharpness = by_row ? 0 : kRules.sharpest_column;

  if (estimate.weighted == Side::kColumns) plan.rescaling = Rescaling::kByProduct;

  Iterate& point = progress.point = {by_row ? WeightedRows::PointOf(estimate) : estimate.u};
  const Status status = Descend(federation, *objective, plan, point);
  if (by_row) {
    WeightedRows::MoveTo(std::exchange(point.u, {}), estimate);
  } else {
    estimate.u = std::exchange(point.u, {});
  }
  RETURN_IF_ERROR(status);
  if (estimate.noise > 0) progress.score = objective->HeldOutScore(point.sums);
  progress.rmse = point.sums.test_entries > 0
                      ? TestRmse(estimate.ModelWith({}, census, {}), point.sums)
                      : progress.score * census.typical_spread;
  return OkStatus();
}

Candidate CandidateOf(Move move, const Estimate& estimate, const Progress& progress) {
  const Sums& sums = progress.point.sums;
  const double held_out = std::max(sums.test_entries, 1.0);
  Candidate candidate{
      .move = move,
      .lambda = estimate.Lambda(),
      .rank = static_cast<int32_t>(estimate.rank()),
      .score = progress.score,
      .fit_error = sums.FitError(),
      .round = progress.point.round,
      .nodes = sums.nodes,
      .rmse = progress.rmse,
      .whole_error = std::sqrt(sums.test_squared_error / held_out),
      .excess = sums.excess > 0 ? sums.excess / (sums.excess + sums.squared_error) : 0};
  for (size_t i = 0; i < kTestCaps.size(); ++i)
    candidate.capped_errors[i] = std::sqrt(sums.*kCappedTestErrors[i] / held_out);
  return candidate;
}

}  // namespace fedmc::methods
