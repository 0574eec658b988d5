#include "methods/values/cap_trial.h"

#include <cmath>

#include "methods/values/decisions.h"
#include "methods/values/rules.h"
#include "methods/values/search.h"

namespace fedmc::methods {
namespace {

bool DoesBetter(const SearchTrace& free, const SearchTrace& capped, const Census& census) {
  if (free.candidates.empty() || free.cut_short) return false;
  const Candidate& without = free.candidates[free.chosen];
  const Candidate& with = capped.candidates[capped.chosen];
  if (without.nodes != with.nodes) return false;
  if (IsExactFit(without.fit_error, 0)) return true;
  // A fit in time has a finer test of its own, so the cap goes only if it has hidden a signal.
  if (census.treatment.ordered)
    return without.whole_error < (1 - kRules.hidden_signal) * with.whole_error;
  const size_t cap = TestCapOf(capped);
  const double gain_of_cap =
      std::log(without.whole_error / with.whole_error) +
      kRules.say_of_capped_error * std::log(without.capped_errors[cap] / with.capped_errors[cap]);
  return gain_of_cap < kRules.chance_loss / std::sqrt(census.entries / kHoldOutParts);
}

// An exact fit that predicts inexactly has columns with too few entries. Their large residuals
// were capped on the way, and a needless factor may have entered for that.
bool CapMayHaveMattered(const Candidate& chosen, const JobOptions& job, bool ordered) {
  return chosen.excess >= (ordered ? kRules.notable_timed_excess : kRules.notable_excess) ||
         (IsExactFit(chosen.fit_error, job.tolerance) && chosen.whole_error > job.tolerance);
}

}  // namespace

size_t TestCapOf(const SearchTrace& trace) {
  size_t cap = kTestCaps.size() - 1;
  if (trace.candidates.empty()) return cap;
  const Candidate& chosen = trace.candidates[trace.chosen];
  while (cap > 0 && kTestCaps[cap - 1] >= kRules.least_test_cap * chosen.capped_errors[cap - 1])
    --cap;
  return cap;
}

void ScoreUnderCap(const Census& census, size_t cap, Candidate& candidate) {
  if (census.capped && candidate.capped_errors[cap] > 0)
    candidate.score = census.scale * candidate.capped_errors[cap];
}

bool BeginCapTrial(const JobOptions& job, const Federation& federation, Snapshot& state) {
  const SearchTrace& trace = state.search;
  if (!state.census.capped || job.robust != "auto" || !trace.held_out ||
      !CapMayHaveMattered(trace.candidates[trace.chosen], job, state.census.treatment.ordered) ||
      2 * federation.round() > LastRoundOfSearch(job))
    return false;
  state.capped_search = std::exchange(state.search, {});
  state.capped_best = std::exchange(state.best, {});
  state.capped_best_settled = std::exchange(state.best_settled, {});
  state.census.capped = false;
  return true;
}

void EndCapTrial(Snapshot& state) {
  if (!state.capped_search.candidates.empty() &&
      !DoesBetter(state.search, state.capped_search, state.census)) {
    state.search = state.capped_search;
    state.best = state.capped_best;
    state.best_settled = state.capped_best_settled;
    state.census.capped = true;
  }
  state.capped_search = {};
  state.capped_best = state.capped_best_settled = {};
}

}  // namespace fedmc::methods
