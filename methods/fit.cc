#include "methods/fit.h"

#include <algorithm>

#include "common/base/text.h"
#include "methods/paper/paper_method.h"
#include "methods/private/private_method.h"
#include "methods/private_ranking/private_ranking_method.h"
#include "methods/ranking/ranking_method.h"
#include "methods/table/table_method.h"
#include "methods/timed/timed_method.h"

namespace fedmc::methods {
namespace {

// The last takes whatever is left.
template <typename Wanted>
const Method& FirstMethod(Wanted wanted) {
  static const std::tuple<PrivateRankingMethod, PrivateMethod, PaperMethod, RankingMethod,
                          TimedMethod, TableMethod, ValuesMethod>
      methods;
  static const auto table =
      std::apply([](const auto&... each) { return std::vector<const Method*>{&each...}; }, methods);
  return **std::ranges::find_if(table, wanted);
}

// The census of a fit of values may show that there are none.
Status RunMethod(const JobOptions& job, Federation& federation, Snapshot& state) {
  Snapshot first = state.stage == Stage::kCensus ? state : Snapshot{};
  const Status status = MethodOf(job, state).Run(job, federation, state);
  const bool none = HasReason(status, Reason::kNoValues);
  if (!none && !HasReason(status, Reason::kSomeHoldNoValues)) return status;
  if (job.series_task == "values") {
    return InputError(
        "{}, and this series predicts values. Mend those files, or change the series' task with "
        "--task ranking",
        Message(status));
  }
  federation.Remark("task", Message(status) + ", so the task is ranking (see --task)",
                    none ? Severity::kInfo : Severity::kWarning);
  return RankingMethod().Run(job, federation, state = std::move(first));
}

// Returns whether the rank is at that limit.
bool TellOfRankLimit(const JobOptions& job, const Method& method, const Snapshot& state,
                     Federation& federation) {
  const Census& census = state.census;
  const size_t allowed = census.AllowedRank();
  if (census.first_columns == 0 || state.estimate.rank() != allowed ||
      std::cmp_less_equal(method.HighestRank(job), allowed))
    return false;
  federation.Remark(
      "rank_limit",
      fmt::format("the rank is {}, the most that policy.{} allows for {}; U would show more of "
                  "each with more factors",
                  allowed, RankLimit::KeyFor(FactsOf(census.kind).weighs_interactions),
                  Count(static_cast<uint64_t>(census.first_columns), "column")),
      job.rank ? Severity::kWarning : Severity::kInfo);
  return true;
}

}  // namespace

const Method& MethodOf(const JobOptions& job, const Snapshot& state) {
  return FirstMethod([&](const Method* method) { return method->Takes(job, state); });
}

const Method& MethodOf(const LoggedRun& log) {
  return FirstMethod([&](const Method* method) { return method->Wrote(log); });
}

StatusOr<FitResult> Fit(const JobOptions& job, Federation& federation, Snapshot& state) {
  if (int32_t& fewest = state.census.withholding.min_columns; state.stage == Stage::kCensus)
    fewest = std::max(fewest, job.min_row_columns);
  state.census.rank_limit = job.rank_limit;
  Status status = RunMethod(job, federation, state);
  const Method& method = MethodOf(job, state);
  if (HasReason(status, Reason::kNothingShared)) {
    Census census = std::move(state.census);
    method.LeaveToTheNodes(census);
    state = {};
    state.estimate = BlankEstimate(census.rows(), /*offsets=*/true);
    state.census = std::move(census);
    state.stop_reason = StopReason::kWithheld;
    status = OkStatus();
  }
  if (!status.ok() && !IsOutOfRounds(status)) return status;
  if (!status.ok() || state.search.cut_short) state.stop_reason = StopReason::kMaxRounds;
  if (state.fallback.u.rows() > 0) state.search = {};
  state.estimate = method.FinalEstimate(job, state);
  const bool rank_limited = TellOfRankLimit(job, method, state, federation);
  state.census.withholding.Clear(state.estimate.u);
  state.best = state.best_settled = state.fallback = {};
  state.stage = Stage::kDone;
  FitResult result{method.FinalModel(federation, state), state.estimate.Lambda(), state.stop_reason,
                   rank_limited};
  if (result.model.IsValid()) return result;
  return NumericalError("the final model is not finite; lower --step, or raise --lambda");
}

}  // namespace fedmc::methods
