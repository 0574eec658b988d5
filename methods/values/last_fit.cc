#include "methods/values/last_fit.h"

#include <algorithm>
#include <cmath>

#include "methods/values/decisions.h"
#include "methods/values/factor_growth.h"
#include "methods/values/hyperparameters.h"
#include "methods/values/improve.h"
#include "methods/values/rules.h"
#include "methods/values/search.h"
#include "methods/values/starts.h"

namespace fedmc::methods {
namespace {

// Why a fit with no ridge to guide it may not be the best one. Empty if there is no reason.
// `earlier_error` is that of the last check.
StatusOr<std::string_view> Doubt(const JobOptions& job, Federation& federation,
                                 const Snapshot& state, double earlier_error) {
  const Census& census = state.census;
  const Estimate& estimate = state.estimate;
  if (IsExactFit(state.fit_error, job.tolerance)) {
    const bool sparse = census.entries < kRules.sparse_columns * census.columns *
                                             static_cast<double>(estimate.u.columns());
    return state.stage == Stage::kDone && estimate.offsets && estimate.rank() > 0 && sparse &&
                   state.warm.run_id.empty()
               ? "the fit is exact, but some columns may have too few entries to fix their offsets "
                 "too"
               : "";
  }
  const TrainingSet all = AllEntries(job, census);
  const double edge = NoiseEdge(census, all, state.fit_error * state.fit_error);
  const bool falling =
      state.stage != Stage::kDone && earlier_error > kRules.healthy_fall * state.fit_error;
  if (falling || *job.lambda > kRules.faint_lambda * edge) return "";
  PowerProblem probe = ResidualProbe(job, census, all, estimate, state.fit_error, 1);
  probe.excluded = {};
  probe.iterations = kRules.first_probe_iterations;
  Spectrum residuals;
  RETURN_IF_ERROR(FindSpectrum(federation, std::move(probe), residuals));
  return residuals.values[0] > kRules.astray * edge
             ? "the residuals still have structure, so the fit may be in a poor local minimum"
             : "";
}

// Descends on all entries for at most `rounds`. If that ends the descent, the stage becomes kDone.
Status DescendOnAll(const JobOptions& job, Federation& federation, int rounds, Snapshot& state) {
  Estimate& estimate = state.estimate;
  const int first_round = federation.round();
  Progress progress;
  const Status status = Improve(
      federation, state.census, AllEntries(job, state.census),
      {job.tunes() ? "refit" : "fit", estimate.Lambda(), rounds, job.tolerance, state.fit_error},
      estimate, progress);
  const Iterate& point = progress.point;
  if (state.rescued && point.round > 0 && point.loss < state.fallback_loss) state.fallback = {};
  RETURN_IF_ERROR(status);
  if (!state.rescued) state.fallback_loss = point.loss;
  state.stage_rounds += federation.round() - first_round;
  state.fit_error = point.sums.FitError();
  state.stop_reason = point.stop_reason;
  if (state.stop_reason != StopReason::kNone) state.stage = Stage::kDone;
  // U's variances and the columns' weights hang on each other, and both change with the entries.
  if (estimate.weighted == Side::kColumns)
    TurnFactors(state.census, AllEntries(job, state.census), point.sums, estimate.Lambda(),
                estimate);
  return OkStatus();
}

Status FitPlainRidge(const JobOptions& job, Federation& federation, Snapshot& state) {
  const double earlier_error = state.fit_error;
  RETURN_IF_ERROR(DescendOnAll(job, federation, kRoundsBetweenSnapshots, state));
  // A rescue that has ended at no lower a loss was in vain.
  if (state.stage == Stage::kDone && state.fallback.u.rows() > 0)
    BeginFit(std::exchange(state.fallback, {}), state);
  // A descent that is still under way has the better claim to the last rounds.
  const bool is_short_of_rounds = state.stage != Stage::kDone &&
                                  job.max_rounds - federation.round() < kRules.rounds_for_a_rescue;
  if (job.tunes() || state.rescued || is_short_of_rounds) return OkStatus();
  ASSIGN_OR_RETURN(const std::string_view doubt, Doubt(job, federation, state, earlier_error));
  if (doubt.empty()) return OkStatus();
  federation.Warn("rescue", fmt::format("{}; trying again along a regularisation path", doubt));
  // An exact fit yields to another, whichever has the smaller rounding errors.
  if (IsExactFit(state.fit_error, job.tolerance))
    state.fallback_loss = state.census.entries * std::pow(kRules.exact * job.tolerance, 2);
  state.fallback = state.estimate;
  state.rescued = true;
  state.stage = Stage::kSearch;
  return OkStatus();
}

void EndAfterSetRounds(const JobOptions& job, Snapshot& state) {
  if (state.stage == Stage::kDone || job.tolerance == 0) return;
  state.stop_reason = StopReason::kIterations;
  state.stage = Stage::kDone;
}

Status Refit(const JobOptions& job, Federation& federation, Snapshot& state) {
  const int rounds =
      state.estimate.weighted == Side::kNone ? kRules.refit_rounds : kRules.weigh_rounds;
  RETURN_IF_ERROR(DescendOnAll(job, federation, rounds, state));
  if (state.estimate.weighted == Side::kNone || state.stage_rounds >= kRules.weighted_refit_rounds)
    EndAfterSetRounds(job, state);
  return OkStatus();
}

// An error that differs much from the earlier run's means that its choices no longer suit the data.
Status RefitWarm(const JobOptions& job, Federation& federation, Snapshot& state) {
  RETURN_IF_ERROR(
      DescendOnAll(job, federation,
                   state.warm.checked_error > 0 ? kRules.check_rounds : kRules.warm_rounds, state));
  const double change = state.fit_error / state.warm.fit_error;
  if (IsExactFit(state.fit_error, job.tolerance) || IsUsualError(change)) {
    EndAfterSetRounds(job, state);
  } else if (state.stage == Stage::kDone || state.stage_rounds >= kRules.refit_rounds) {
    GiveUpAtError(federation, change, state);
  }
  return OkStatus();
}

}  // namespace

Status FitOnAllEntries(const JobOptions& job, Federation& federation, Snapshot& state) {
  if (job.lambda) return FitPlainRidge(job, federation, state);
  return state.warm.run_id.empty() ? Refit(job, federation, state)
                                   : RefitWarm(job, federation, state);
}

bool IsUsualError(double change) {
  return std::max(change, 1 / change) <= kRules.warm_error_change;
}

void GiveUpAtError(Federation& federation, double change, Snapshot& state) {
  state.fallback = state.estimate;
  GiveUpWarmStart(federation, fmt::format("the error is now {:.3g} times what it was", change),
                  state);
}

}  // namespace fedmc::methods
