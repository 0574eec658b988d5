#include "server/methods/accelerated/drift.h"

#include <algorithm>
#include <cmath>
#include <numeric>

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

double DriftInTime(double error, Ancestry& warm) {
  std::vector<double>& checks = warm.timed_checks;
  checks.push_back(error);
  if (checks.size() > kRules.first_timed_checks + kRules.lasting_timed_checks)
    checks.erase(checks.begin() + static_cast<ptrdiff_t>(kRules.first_timed_checks));
  const auto last = std::span(checks).last(std::min(checks.size(), kRules.lasting_timed_checks));
  const auto first = std::span(checks).first(checks.size() - last.size());
  const double usual = std::accumulate(first.begin(), first.end(), warm.searched_error) /
                       static_cast<double>(first.size() + 1);
  const bool lasts = !first.empty() && std::ranges::min(last) > (1 + kRules.timed_drift) * usual;
  return lasts || error > kRules.sudden_timed_drift * usual ? error / usual : 0;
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
    // U's prior follows U, so without this the factors' sizes would wander from run to run.
    fit.Turn(progress.point.sums);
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
  const double error = DriftError(checked);
  const double change =
      estimate.series.timed ? DriftInTime(error, warm) : error / warm.searched_error;
  const bool drifted = estimate.series.timed ? change > 0 : change > 1 + kRules.drift + chance;
  if (!drifted || error < kRules.negligible_drift) return "";
  return fmt::format("the held-out error has drifted to {:.3g} times that of the last search",
                     change);
}

}  // namespace fedmc
