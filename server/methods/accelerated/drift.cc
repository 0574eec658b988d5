#include "server/methods/accelerated/drift.h"

#include <cmath>

#include "server/methods/accelerated/rules.h"
#include "server/methods/accelerated/search.h"
#include "server/methods/accelerated/timed_fit.h"

namespace fedmc {

double DriftError(const Candidate& candidate) {
  constexpr size_t kUnderTwo = 4;
  static_assert(kTestCaps[kUnderTwo] == 2);
  return candidate.capped_errors[kUnderTwo] > 0 ? candidate.capped_errors[kUnderTwo]
                                                : candidate.whole_error;
}

// The earlier U has seen most of the held-out entries, but a descent on the others forgets them.
StatusOr<std::string> CheckForDrift(const JobOptions& job, Federation& federation,
                                    Snapshot& state) {
  Estimate& estimate = state.estimate;
  const Sample sample = SampleOf(state.census);
  Progress progress;
  if (estimate.series.timed) {
    TimedFit fit(job, federation, state.census, sample, estimate);
    fit.LayIfWarm();
    fit.DrawDoubt();
    RETURN_IF_ERROR(fit.Descend("check", kRules.check_rounds, progress));
  } else {
    RETURN_IF_ERROR(
        Improve(federation, state.census, sample,
                {"check", estimate.Lambda(), kRules.check_rounds, job.tolerance, state.fit_error},
                estimate, progress));
  }
  const Candidate checked = CandidateOf(Move::kEnd, estimate, progress);
  Ancestry& warm = state.warm;
  warm.checked_rmse = checked.rmse;
  warm.checked_error = checked.whole_error;
  if (warm.searched_error == 0) warm.searched_error = DriftError(checked);
  const double chance =
      kRules.drift_by_chance / std::sqrt(std::max(progress.point.sums.test_entries, 1.0));
  const double change = DriftError(checked) / warm.searched_error;
  const double allowed = estimate.series.timed ? kRules.timed_drift : kRules.drift;
  if (!(change > 1 + allowed + chance) || DriftError(checked) < kRules.negligible_drift) return "";
  return fmt::format("the held-out error has drifted to {:.3g} times that of the last search",
                     change);
}

}  // namespace fedmc
