#include "server/methods/accelerated/cap_trial.h"

#include <cmath>

#include "server/methods/accelerated/rules.h"
#include "server/methods/accelerated/search.h"

namespace fedmc {
namespace {

bool DoesBetter(const SearchTrace& free, const SearchTrace& capped, const Census& census) {
  if (free.candidates.empty() || free.cut_short) return false;
  const Candidate& without = free.candidates[free.chosen];
  const Candidate& with = capped.candidates[capped.chosen];
  if (without.nodes != with.nodes) return false;
  const double gain_of_cap =
      std::log(without.whole_error / with.whole_error) +
      kRules.say_of_capped_error * std::log(without.capped_error / with.capped_error);
  return gain_of_cap < kRules.chance_loss / std::sqrt(census.entries / kHoldOutParts);
}

}  // namespace

bool BeginCapTrial(const JobOptions& job, const Federation& federation, Snapshot& state) {
  const SearchTrace& trace = state.search;
  if (!state.census.capped || job.robust != "auto" || !trace.held_out ||
      trace.candidates[trace.chosen].excess < kRules.notable_excess ||
      2 * federation.round() > LastRoundOfSearch(job))
    return false;
  const double test_cap = SampleOf(state.census, trace).test_cap;
  state.capped_search = std::exchange(state.search, {.candidates = {}, .test_cap = test_cap});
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

}  // namespace fedmc
