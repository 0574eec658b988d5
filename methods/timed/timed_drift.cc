#include "methods/timed/timed_drift.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "methods/seam/warm_rules.h"
#include "methods/timed/rules.h"
#include "methods/timed/seasons.h"
#include "methods/timed/timed_fit.h"
#include "methods/timed/timed_start.h"
#include "methods/values/drift.h"
#include "methods/values/rules.h"
#include "methods/values/search.h"
#include "methods/values/starts.h"

namespace fedmc::methods {

double DriftInTime(double error, Ancestry& warm) {
  std::vector<double>& checks = warm.timed_checks;
  checks.push_back(error);
  if (checks.size() > kTimedRules.first_timed_checks + kTimedRules.lasting_timed_checks)
    checks.erase(checks.begin() + static_cast<ptrdiff_t>(kTimedRules.first_timed_checks));
  const auto last =
      std::span(checks).last(std::min(checks.size(), kTimedRules.lasting_timed_checks));
  const auto first = std::span(checks).first(checks.size() - last.size());
  const double usual = std::accumulate(first.begin(), first.end(), warm.searched_error) /
                       static_cast<double>(first.size() + 1);
  const bool lasts =
      !first.empty() && std::ranges::min(last) > (1 + kTimedRules.timed_drift) * usual;
  return lasts || error > kTimedRules.sudden_timed_drift * usual ? error / usual : 0;
}

StatusOr<std::string> CheckForDriftInTime(const JobOptions& job, Federation& federation,
                                          Snapshot& state) {
  TimedFit fit(job, federation, state.census, TrainingSetOf(state.census), state.estimate);
  fit.LayIfWarm();
  fit.DrawDoubt();
  Progress progress;
  RETURN_IF_ERROR(fit.Descend("check", kRules.check_rounds, progress));
  // U's prior follows U, so without this the factors' sizes would wander from run to run.
  fit.Turn(progress.point.sums);
  const double error = RecordCheck(progress, state);
  const double change = DriftInTime(error, state.warm);
  return change > 0 ? DescribeDrift(error, change) : "";
}

std::string ObjectionToWarmStartInTime(const JobOptions& job, const Snapshot& state) {
  const Estimate& earlier = state.estimate;
  const Census& census = state.census;
  const std::vector<double>& seasons = earlier.time.value().seasons;
  if (job.period && (seasons.empty() ||
                     RowsInASeason(census.times, seasons[0]) != static_cast<size_t>(*job.period)))
    return "it had another --period";
  const auto has_run_away = [](double cell) {
    return !(std::abs(cell) < kTimedRules.runaway_factor);
  };
  if (std::ranges::any_of(earlier.u.cells(), has_run_away))
    return "its factors have grown out of scale";
  if (std::string why = ObjectionToWarmTreatment(state); !why.empty()) return why;
  if (std::string why = ObjectionToCoverage(state); !why.empty()) return why;
  if (const size_t rank = job.rank ? 0 : TimedRank(job, census, 0);
      static_cast<double>(rank) > kTimedRules.warm_widening * static_cast<double>(earlier.rank()))
    return fmt::format("it had rank {}, and the columns now call for {}", earlier.rank(), rank);
  return ObjectionToGrowth(state);
}

}  // namespace fedmc::methods
