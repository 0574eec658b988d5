#include "server/methods/accelerated/accelerated.h"

#include <algorithm>
#include <cmath>

#include "server/descent/descent.h"
#include "server/methods/accelerated/decisions.h"
#include "server/methods/accelerated/factor_growth.h"
#include "server/methods/accelerated/hyperparameters.h"
#include "server/methods/accelerated/rules.h"
#include "server/methods/accelerated/search.h"
#include "server/methods/accelerated/starts.h"
#include "server/methods/counted_cohort.h"

namespace fedmc {
namespace {

// The nodes keep their entries sorted for the search's split.
Sample AllEntries(const JobOptions& job, const Census& census) {
  constexpr Split kAllParts{kHoldOutParts, {0, kHoldOutParts}, {0, kHoldOutParts}, {}};
  return {job.tunes() ? kAllParts : Split{}, census.counts};
}

void BeginFit(Estimate start, Snapshot& state) {
  state.estimate = std::move(start);
  state.best = state.best_settled = {};
  state.stage = Stage::kFit;
  state.stage_rounds = 0;
  state.stop_reason.clear();
  // Until a round has measured it. A guess that is too low only costs that round a few digits.
  constexpr double kGuessedError = 0.1;
  state.fit_error = state.estimate.noise > 0 ? std::sqrt(state.estimate.noise) : kGuessedError;
}

void GiveUpWarmStart(Federation& federation, std::string_view why, Snapshot& state) {
  federation.Remark("cold_start",
                    fmt::format("the earlier run is no guide, as {}; searching afresh", why));
  state.warm = {};
  if (state.stage == Stage::kStart) state.estimate = {};
  state.stage = Stage::kSearch;
}

Status Start(const JobOptions& job, Federation& federation, Snapshot& state) {
  if (state.warm.run_id.empty()) {
    state.estimate = {};
    if (job.tunes()) {
      state.stage = Stage::kSearch;
      return OkStatus();
    }
  } else if (const std::string why = ObjectionToWarmStart(job, state); !why.empty()) {
    GiveUpWarmStart(federation, why, state);
    return OkStatus();
  } else {
    AdaptToJob(job, state.census, state.estimate);
  }
  if (!job.tunes()) RETURN_IF_ERROR(StartSpectrally(job, federation, state.census, state.estimate));
  BeginFit(std::move(state.estimate), state);
  return OkStatus();
}

Status SearchAndChoose(const JobOptions& job, Federation& federation, Snapshot& state) {
  RETURN_IF_ERROR(Search(job, federation, state));
  // What a search has had no time to finish is worse than the fit that was in doubt.
  if (state.search.cut_short && state.fallback.u.rows() > 0) {
    state.search = {.candidates = {}, .cut_short = true};
    state.rescued = true;
    BeginFit(std::exchange(state.fallback, {}), state);
    return OkStatus();
  }
  if (!state.rescued) state.fallback = {};
  // A given lambda is a plain ridge: the search has only chosen the rank, or found a basin.
  if (job.lambda) {
    const bool exact =
        IsExactFit(state.search.candidates[state.search.chosen].fit_error, job.tolerance);
    const bool pinned = exact && *job.lambda == 0 && state.best.pinned();
    state.best.SetPlainRidge(*job.lambda);
    // Of the fits that are exact, this picks the one without them.
    if (pinned) state.best.column_offset_ridge = kStiffestRidge;
  }
  if (!job.tunes()) state.search = {};
  state.warm.searched_entries = state.census.entries;
  BeginFit(std::move(state.best), state);
  return OkStatus();
}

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
  const Sample all = AllEntries(job, census);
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
             ? "the descent has left structure in the residuals, so it may be in a bad basin"
             : "";
}

// Descends on all entries for at most `rounds`. If that ends the descent, the stage becomes kDone.
Status DescendOnAll(const JobOptions& job, Federation& federation, int rounds, Snapshot& state) {
  Estimate& estimate = state.estimate;
  const SquaredError objective(state.census, AllEntries(job, state.census), estimate);
  const int first_round = federation.round();
  Point point{estimate.u};
  const Status status = Descend(
      federation, objective,
      {job.tunes() ? "refit" : "fit", estimate.Lambda(), rounds, job.tolerance, state.fit_error},
      point);
  estimate.u = std::move(point.u);
  if (state.rescued && point.round > 0 && point.loss < state.fallback_loss) state.fallback = {};
  RETURN_IF_ERROR(status);
  if (!state.rescued) state.fallback_loss = point.loss;
  state.stage_rounds += federation.round() - first_round;
  state.fit_error = std::sqrt(point.sums.squared_error / point.sums.entries);
  state.stop_reason = point.stop_reason;
  if (!state.stop_reason.empty()) state.stage = Stage::kDone;
  return OkStatus();
}

Status FitPlainRidge(const JobOptions& job, Federation& federation, Snapshot& state) {
  const double earlier_error = state.fit_error;
  RETURN_IF_ERROR(DescendOnAll(job, federation, kRoundsBetweenSnapshots, state));
  // A rescue that has ended at no lower a loss was in vain.
  if (state.stage == Stage::kDone && state.fallback.u.rows() > 0)
    BeginFit(std::exchange(state.fallback, {}), state);
  if (job.tunes() || state.rescued) return OkStatus();
  ASSIGN_OR_RETURN(const std::string_view doubt, Doubt(job, federation, state, earlier_error));
  if (doubt.empty()) return OkStatus();
  federation.Remark("rescue", fmt::format("{}; trying again along a path of ridges", doubt));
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
  state.stop_reason = "iterations";
  state.stage = Stage::kDone;
}

Status Refit(const JobOptions& job, Federation& federation, Snapshot& state) {
  RETURN_IF_ERROR(DescendOnAll(job, federation, kRules.refit_rounds, state));
  EndAfterSetRounds(job, state);
  return OkStatus();
}

// An error that differs much from the earlier run's means that its choices no longer suit the data.
Status RefitWarm(const JobOptions& job, Federation& federation, Snapshot& state) {
  RETURN_IF_ERROR(DescendOnAll(job, federation, kRules.warm_rounds, state));
  const double change = state.fit_error / state.warm.fit_error;
  if (IsExactFit(state.fit_error, job.tolerance) ||
      std::max(change, 1 / change) <= kRules.warm_error_change) {
    EndAfterSetRounds(job, state);
  } else if (state.stage == Stage::kDone || state.stage_rounds >= kRules.refit_rounds) {
    state.fallback = state.estimate;
    GiveUpWarmStart(federation, fmt::format("the error is now {:.3g} times what it was", change),
                    state);
  }
  return OkStatus();
}

Status RunStage(const JobOptions& job, Federation& federation, Snapshot& state) {
  if (state.stage == Stage::kStart) return Start(job, federation, state);
  if (state.stage == Stage::kSearch) return SearchAndChoose(job, federation, state);
  if (job.lambda) return FitPlainRidge(job, federation, state);
  return state.warm.run_id.empty() ? Refit(job, federation, state)
                                   : RefitWarm(job, federation, state);
}

}  // namespace

Status FitAccelerated(const JobOptions& job, Federation& federation, Snapshot& state) {
  const Split split = job.tunes() ? kHoldOut : Split{};
  if (state.stage == Stage::kCensus) {
    // An earlier run's estimate is no result until it has been adapted to this job.
    Estimate earlier = std::exchange(state.estimate, {});
    RETURN_IF_ERROR(TakeCensus(federation, split, !job.no_biases, state.census));
    state.estimate = std::move(earlier);
    state.stage = Stage::kStart;
  }
  while (state.stage != Stage::kDone) {
    federation.Keep(state);
    CountedCohort counted(federation, state.census.nodes);
    const Status status = RunStage(job, counted, state);
    if (!counted.changed()) {
      RETURN_IF_ERROR(status);
      continue;
    }
    RETURN_IF_ERROR(Recount(federation, split, state.census));
    state.fallback = {};  // its loss was another cohort's
  }
  return OkStatus();
}

}  // namespace fedmc
