#include "server/methods/method.h"

#include "server/methods/accelerated/accelerated.h"
#include "server/methods/paper/paper_method.h"
#include "server/methods/private/private_fit.h"
#include "server/methods/ranking/ranking_method.h"
#include "server/time/timed_model.h"

namespace fedmc {
namespace {

Status RunMethod(const JobOptions& job, Federation& federation, Snapshot& state) {
  if (job.is_private()) return FitPrivately(job, federation, state);
  if (job.method == "altgdmin") return FitAltGdMin(job, federation, state);
  if (job.method == "factgd") return FitFactGd(job, federation, state);
  if (job.method == "altmin") return FitAltMin(job, federation, state);
  // Under `auto`, a warm start keeps the earlier run's task.
  if (job.ranks() || state.census.treatment.ranked ||
      (job.may_rank() && state.estimate.unobserved > 0))
    return FitRanking(job, federation, state);
  // The census of a fit of values may show that there are none.
  Snapshot first = state.stage == Stage::kCensus ? state : Snapshot{};
  const Status status = FitAccelerated(job, federation, state);
  if (!IsValueless(status)) return status;
  if (job.series_task == "values") {
    return InputError(
        "{}, and this series predicts values. Mend those files, or change the series' task with "
        "--task ranking",
        Message(status));
  }
  federation.Remark("task", Message(status) + ", so the task is ranking (see --task)",
                    status == HoldsNoValues() ? Severity::kInfo : Severity::kWarning);
  return FitRanking(job, federation, state = std::move(first));
}

// What the method had when it ended. Factors that the ridge removed, or that the rounds did not
// reach, stay as zeros, so that a given rank is the model's rank.
Estimate FinalEstimate(const JobOptions& job, const Snapshot& state) {
  if (state.census.treatment.ranked) return FinalRanking(job, state);
  Estimate estimate = state.fallback.u.rows() > 0 ? state.fallback
                      : state.best.u.rows() > 0   ? state.best
                                                  : state.estimate;
  const size_t rows = state.census.rows();
  if (estimate.u.rows() == 0)
    estimate = BlankEstimate(rows, !job.no_biases && !job.is_paper_method());
  if (estimate.series.timed && !estimate.series.factors.empty()) return estimate;
  estimate.series = {};
  const size_t rank = state.census.FeasibleRank(job.rank.value_or(1));
  const size_t lacking = rank - std::min(rank, estimate.rank());
  const double ridge = estimate.noise == 0   ? job.lambda.value_or(job.is_private() ? 1 : 0)
                       : estimate.rank() > 0 ? estimate.Lambda()
                                             : 1;
  estimate.AddFactors(Matrix(rows, lacking), std::vector(lacking, ridge),
                      std::vector(lacking, 1.0));
  return estimate;
}

// Nothing is known of the values, not even their size, so each column must find its own units.
void LeaveAllToTheNodes(Snapshot& state) {
  Census census = std::move(state.census);
  if (census.treatment.ranked) {
    std::ranges::fill(census.counts, 0);
  } else {
    census.treatment = {census.treatment.screened, census.treatment.log, Side::kColumns};
  }
  state = {};
  state.census = std::move(census);
  state.estimate = BlankEstimate(state.census.rows(), /*offsets=*/true);
  state.stop_reason = "withheld";
}

SharedModel FinalModel(const Federation& federation, const Snapshot& state) {
  const Census& census = state.census;
  const Estimate& last = state.estimate;
  if (last.series.timed) return TimedModelOf(census, census.counts, last);
  SharedModel model = last.ModelWith(last.u, census, census.counts);
  if (state.stop_reason == "withheld" && !census.times.empty() && !model.IsRanking() &&
      federation.OrdersRows())
    TimeColumnsAlone(census, model);
  return model;
}

}  // namespace

StatusOr<FitResult> Fit(const JobOptions& job, Federation& federation, Snapshot& state) {
  if (int32_t& fewest = state.census.withholding.min_columns; state.stage == Stage::kCensus)
    fewest = std::max(fewest, job.min_row_columns);
  Status status = RunMethod(job, federation, state);
  if (IsNothingShared(status)) {
    LeaveAllToTheNodes(state);
    status = OkStatus();
  }
  if (!status.ok() && !IsOutOfRounds(status)) return status;
  if (!status.ok() || state.search.cut_short) state.stop_reason = "max_rounds";
  if (state.fallback.u.rows() > 0) state.search = {};
  state.estimate = FinalEstimate(job, state);
  state.census.withholding.Clear(state.estimate.u);
  state.best = state.best_settled = state.fallback = {};
  state.stage = Stage::kDone;
  FitResult result{FinalModel(federation, state), state.estimate.Lambda(), state.stop_reason};
  if (result.model.IsValid()) return result;
  return NumericalError("the final model is not finite; lower --step, or raise --lambda");
}

}  // namespace fedmc
