#include "methods/ranking/ranking_stages.h"

#include <algorithm>
#include <numeric>

#include "methods/ranking/ranking_fit.h"
#include "methods/ranking/ranking_search.h"
#include "methods/ranking/rules.h"
#include "methods/seam/counted_cohort.h"
#include "methods/seam/warm_rules.h"

namespace fedmc::methods {
namespace {

// Why the earlier run's estimate cannot be the start. Empty if it can.
std::string ObjectionToWarmRanking(const JobOptions& job, const Snapshot& state) {
  const Estimate& earlier = state.estimate;
  const Census& census = state.census;
  if (earlier.unobserved == 0) return "its task was not ranking";
  if (job.rank ? earlier.rank() != census.FeasibleRank(*job.rank)
               : std::cmp_greater(earlier.rank(), job.max_ranking_rank))
    return fmt::format("it has rank {}", earlier.rank());
  // Factors that a ridge has removed hardly grow back.
  if (job.lambda && kRankingRules.ridge_step * *job.lambda < earlier.Lambda())
    return fmt::format("it had a lambda of {:.3g}", earlier.Lambda());
  if (std::string why = ObjectionToCoverage(state); !why.empty()) return why;
  if (!job.tunes()) return "";
  if (HasOutgrownItsSearch(state))
    return fmt::format("it was tuned for {:.0f} entries, and there are now {:.0f}",
                       state.warm.searched_entries, census.entries);
  return state.warm.objection;
}

// A row that has lost its entries has no gradient to bring it back to zero.
void ClearEmptyRows(const std::vector<double>& popularity, Matrix& u) {
  for (size_t j = 0; j < u.rows(); ++j) {
    if (popularity[j] == 0) std::ranges::fill(u.row(j), 0);
  }
}

Status StartRanking(const JobOptions& job, Federation& federation, Snapshot& state) {
  Estimate& estimate = state.estimate;
  if (!state.warm.run_id.empty()) {
    estimate.KeepFirstFactors(std::min(estimate.rank(), state.census.AllowedRank()));
    const std::string why = ObjectionToWarmRanking(job, state);
    if (why.empty()) {
      estimate.ridges.assign(estimate.rank(), job.lambda.value_or(estimate.Lambda()));
      estimate.unobserved = job.unobserved_weight.value_or(estimate.unobserved);
      state.stage = job.checks_warm_start && job.tunes() ? Stage::kCheck : Stage::kFit;
      return OkStatus();
    }
    federation.Warn("cold_start", fmt::format("the earlier run is no guide, as {}", why));
    state.warm = {};
  }
  if (job.tunes()) {
    estimate = {};
    state.stage = Stage::kSearch;
    return OkStatus();
  }
  estimate = BlankRanking(state.census.rows(), HighestSearchedRank(job, state.census), *job.lambda,
                          job.unobserved_weight.value_or(kUsualUnobserved));
  const RankingFit fit(job, state.census, /*holds_out=*/false);
  ASSIGN_OR_RETURN(const double removing_all, fit.Start(federation, estimate));
  if (*job.lambda >= removing_all) {
    federation.Warn(
        "stiff_ridge",
        fmt::format("--lambda {} leaves no factor standing, so the lists will be poor. For "
                    "ranking it is a share of each line's weight: try {:.2g}, or leave it out",
                    *job.lambda, kUsualShareOfEdge * fit.NoiseEdge(estimate.unobserved)));
  }
  state.stage = Stage::kFit;
  return OkStatus();
}

// The refit will see the held-out entries, so first each node gets the model that has not.
Status SearchAndReview(const JobOptions& job, Federation& federation, Snapshot& state) {
  RETURN_IF_ERROR(SearchRanking(job, federation, state));
  RETURN_IF_ERROR(RankingFit(job, state.census, /*holds_out=*/true).Review(federation, state.best));
  state.estimate = std::exchange(state.best, {});
  state.warm.searched_entries = state.census.entries;
  state.warm.searched_error = state.search.candidates[state.search.chosen].score;
  state.stage = Stage::kFit;
  return OkStatus();
}

double EnoughFor(const JobOptions& job, const Snapshot& state) {
  const bool has_searched = job.tunes() && state.warm.run_id.empty();
  return job.tolerance *
         (has_searched ? kRankingRules.slow_steps_in_a_refit : kRankingRules.slow_steps);
}

// The earlier U has seen most of the held-out entries, but a descent on the others forgets them.
Status CheckWarmRanking(const JobOptions& job, Federation& federation, Snapshot& state) {
  const RankingFit fit(job, state.census, /*holds_out=*/true);
  ClearEmptyRows(state.census.solve_counts, state.estimate.u);
  RETURN_IF_ERROR(fit.Improve(federation, "check", kRankingRules.check_rounds,
                              EnoughFor(job, state), state.estimate)
                      .status());
  RETURN_IF_ERROR(fit.Record(federation, state.estimate, /*review=*/true, state.search = {}));
  const double error = state.search.candidates[0].score;
  if (state.warm.searched_error == 0) state.warm.searched_error = error;
  const double change = (1 - error) / (1 - state.warm.searched_error);
  const double chance = DriftByChance(state.search.listed_columns);
  state.warm.checked_error = error;
  state.stage = Stage::kFit;
  if (!(change < 1 - kRankingRules.drift - chance)) return OkStatus();
  federation.Warn("cold_start", fmt::format("the earlier run is no guide, as the held-out NDCG has "
                                            "drifted to {:.3g} times that of the last search",
                                            change));
  state.warm = {};
  state.search = {};
  state.stage = Stage::kSearch;
  return OkStatus();
}

Status FitAllEntries(const JobOptions& job, Federation& federation, Snapshot& state) {
  ClearEmptyRows(state.census.counts, state.estimate.u);
  const int rounds = !job.tunes()                   ? kRoundsBetweenSnapshots
                     : state.warm.checked_error > 0 ? kRankingRules.check_rounds
                                                    : kRankingRules.refit_rounds;
  ASSIGN_OR_RETURN(state.stop_reason, RankingFit(job, state.census, /*holds_out=*/false)
                                          .Improve(federation, job.tunes() ? "refit" : "fit",
                                                   rounds, EnoughFor(job, state), state.estimate));
  if (state.stop_reason == StopReason::kNone && job.tunes() && job.tolerance > 0)
    state.stop_reason = StopReason::kIterations;
  if (state.stop_reason != StopReason::kNone) state.stage = Stage::kDone;
  return OkStatus();
}

}  // namespace

Status FitRanking(const JobOptions& job, Federation& federation, Snapshot& state) {
  const Split split = job.tunes() ? Split{kHoldOutParts, {1, kHoldOutParts}, {}, {}} : Split{};
  state.census.kind = ModelKind::kRanking;
  if (state.stage == Stage::kCensus) {
    state.census.treatment = {.ranked = true};
    RETURN_IF_ERROR(Recount(federation, split, state.census));
    state.stage = Stage::kStart;
  }
  while (state.stage != Stage::kDone) {
    federation.Keep(state);
    CountedCohort counted(federation, state.census.nodes);
    const Status status = state.stage == Stage::kStart    ? StartRanking(job, counted, state)
                          : state.stage == Stage::kSearch ? SearchAndReview(job, counted, state)
                          : state.stage == Stage::kCheck  ? CheckWarmRanking(job, counted, state)
                                                          : FitAllEntries(job, counted, state);
    if (!counted.changed()) {
      RETURN_IF_ERROR(status);
      continue;
    }
    RETURN_IF_ERROR(Recount(federation, split, state.census));
    // Scores of different cohorts cannot be compared.
    if (state.stage == Stage::kSearch) state.search = {};
  }
  return OkStatus();
}

Estimate FinalRanking(const JobOptions& job, const Snapshot& state) {
  const Census& census = state.census;
  const Estimate& last = state.best.rank() > 0 ? state.best : state.estimate;
  if (state.stage > Stage::kCensus && last.unobserved > 0 && census.entries > 0) return last;
  // A node that is alone has few columns, as a rule.
  constexpr size_t kRankAlone = 16;
  const size_t rank = std::min<size_t>({job.rank ? static_cast<size_t>(*job.rank) : kRankAlone,
                                        static_cast<size_t>(job.highest_ranking_rank()),
                                        census.rows(), kMaxFactorCells / census.rows()});
  return BlankRanking(census.rows(), rank, job.lambda.value_or(0),
                      job.unobserved_weight.value_or(kUsualUnobserved));
}

}  // namespace fedmc::methods
