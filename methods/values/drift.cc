#include "methods/values/drift.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "methods/seam/warm_rules.h"
#include "methods/values/rules.h"
#include "methods/values/search.h"

namespace fedmc::methods {

double DriftError(const Candidate& candidate) {
  constexpr size_t kUnderTwo = 4;
  static_assert(kTestCaps[kUnderTwo] == 2);
  return candidate.capped_errors[kUnderTwo] > 0 ? candidate.capped_errors[kUnderTwo]
                                                : candidate.whole_error;
}

double RecordCheck(const Progress& progress, Snapshot& state) {
  const Candidate checked = CandidateOf(Move::kEnd, state.estimate, progress);
  Ancestry& warm = state.warm;
  warm.checked_rmse = checked.rmse;
  warm.checked_error = checked.whole_error;
  if (warm.searched_error == 0) warm.searched_error = DriftError(checked);
  return DriftError(checked);
}

std::string DescribeDrift(double error, double change) {
  if (error < kRules.negligible_drift) return "";
  return fmt::format("the held-out error has drifted to {:.3g} times that of the last search",
                     change);
}

// The earlier U has seen most of the held-out entries, but a descent on the others forgets them.
StatusOr<std::string> CheckForDrift(const JobOptions& job, Federation& federation,
                                    Snapshot& state) {
  Estimate& estimate = state.estimate;
  Progress progress;
  RETURN_IF_ERROR(
      Improve(federation, state.census, TrainingSetOf(state.census),
              {"check", estimate.Lambda(), kRules.check_rounds, job.tolerance, state.fit_error},
              estimate, progress));
  const double error = RecordCheck(progress, state);
  const double change = error / state.warm.searched_error;
  const bool drifted = change > 1 + kRules.drift + DriftByChance(progress.point.sums.test_entries);
  return drifted ? DescribeDrift(error, change) : "";
}

}  // namespace fedmc::methods
