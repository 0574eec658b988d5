#include "server/methods/accelerated/accelerated.h"

#include <algorithm>
#include <cmath>

#include "server/descent/precision.h"
#include "server/methods/accelerated/cap_trial.h"
#include "server/methods/accelerated/decisions.h"
#include "server/methods/accelerated/drift.h"
#include "server/methods/accelerated/factor_growth.h"
#include "server/methods/accelerated/hyperparameters.h"
#include "server/methods/accelerated/improve.h"
#include "server/methods/accelerated/rules.h"
#include "server/methods/accelerated/search.h"
#include "server/methods/accelerated/starts.h"
#include "server/methods/accelerated/time_stage.h"
#include "server/methods/accelerated/timed_start.h"
#include "server/methods/accelerated/units.h"
#include "server/methods/accelerated/weighing.h"
#include "server/methods/counted_cohort.h"
#include "server/time/timed_model.h"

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

void BeginFirstFit(const JobOptions& job, Snapshot& state) {
  BeginFit(std::move(state.estimate), state);
  if (job.checks_warm_start && job.tunes() && !job.lambda && !state.warm.run_id.empty() &&
      SampleOf(state.census).split.test != PartRange{})
    state.stage = Stage::kCheck;
}

void GiveUpWarmStart(Federation& federation, std::string_view why, Snapshot& state) {
  federation.Warn("cold_start",
                  fmt::format("the earlier run is no guide, as {}; searching afresh", why));
  state.warm = {};
  if (state.stage == Stage::kStart) state.estimate = {};
  state.stage = Stage::kSearch;
}

Status Start(const JobOptions& job, Federation& federation, Snapshot& state) {
  Census& census = state.census;
  if (census.treatment.units == Side::kNone) {
    Estimate earlier = std::exchange(state.estimate, {});  // as during the census
    Status status = FindOrder(job, federation, census);
    const Sample sample = job.tunes() ? SampleOf(census) : AllEntries(job, census);
    if (status.ok()) status = ChooseUnits(job, federation, sample, census);
    census.withholding.Clear(earlier.u);
    if (!IsOutOfRounds(status)) state.estimate = std::move(earlier);
    RETURN_IF_ERROR(status);
  }
  if (state.estimate.unobserved > 0) {
    federation.Warn("cold_start", "the earlier run is no guide, as its task was ranking");
    state.warm = {};
  }
  if (state.warm.run_id.empty()) {
    state.estimate = {};
    // From a spectral start, the factors would fit the outliers before the cap had fallen to them.
    if (job.tunes() || census.capped || census.treatment.ordered) {
      state.stage = Stage::kSearch;
      return OkStatus();
    }
  } else if (const std::string why = ObjectionToWarmStart(job, federation, state); !why.empty()) {
    GiveUpWarmStart(federation, why, state);
    return OkStatus();
  } else if (state.estimate.series.timed && census.treatment.ordered) {
    if (!census.capped) state.estimate.cap = 0;
    BeginFirstFit(job, state);
    return OkStatus();
  } else {
    AdaptToJob(job, state.census, state.estimate);
  }
  if (!job.tunes()) RETURN_IF_ERROR(StartSpectrally(job, federation, state.census, state.estimate));
  // Under `auto`, whether to cap is one of the earlier run's choices.
  if (job.robust != "auto" || !census.capped)
    state.estimate.cap = CapFor(census, state.warm.fit_error);
  BeginFirstFit(job, state);
  return OkStatus();
}

// A given lambda is a plain ridge: the search has only chosen the rank, or found a basin.
void BeginPlainRidge(const JobOptions& job, Snapshot& state) {
  const bool exact =
      IsExactFit(state.search.candidates[state.search.chosen].fit_error, job.tolerance);
  const bool pinned = exact && *job.lambda == 0 && state.best.pinned();
  state.best.SetPlainRidge(*job.lambda);
  // Of the fits that are exact, this picks the one without them.
  if (pinned) state.best.column_offset_ridge = kStiffestRidge;
  if (!job.tunes()) state.search = {.candidates = {}, .cut_short = state.search.cut_short};
  BeginFit(std::move(state.best), state);
}

Status SearchAndChoose(JobOptions job, Federation& federation, Snapshot& state) {
  const bool times_next = state.census.treatment.ordered && !state.rescued;
  if (times_next) job = SearchBeforeTime(std::move(job), state.census);
  const Status searched = Search(job, federation, state);
  if (searched.ok() && BeginCapTrial(job, federation, state)) return OkStatus();
  if (IsOutOfRounds(searched)) state.search.cut_short = true;
  if (searched.ok() || IsOutOfRounds(searched)) EndCapTrial(state);
  RETURN_IF_ERROR(searched);
  // What a search has had no time to finish is worse than the fit that was in doubt.
  if (state.search.cut_short && state.fallback.u.rows() > 0) {
    state.search = {.candidates = {}, .cut_short = true};
    state.rescued = true;
    BeginFit(std::exchange(state.fallback, {}), state);
    return OkStatus();
  }
  if (!state.rescued) state.fallback = {};
  state.warm.searched_entries = state.census.entries;
  if (times_next) {
    state.stage = Stage::kTime;
    state.estimate.series = {};
  } else if (job.lambda) {
    BeginPlainRidge(job, state);
  } else {
    state.stage = Stage::kWeigh;
  }
  return OkStatus();
}

Status TryTime(const JobOptions& job, Federation& federation, Snapshot& state) {
  RETURN_IF_ERROR(FitInTime(job, federation, state));
  if (!state.best.series.timed && state.estimate.series.timed) {
    federation.Remark(
        "no_order",
        "the fit in time did worse on the held-out entries, so the order of the rows is not used",
        Severity::kInfo);
  }
  state.estimate = state.best;
  if (job.lambda && !state.best.series.timed) {
    BeginPlainRidge(job, state);
  } else {
    state.stage = Stage::kWeigh;
  }
  return OkStatus();
}

// The refit will see the held-out entries, so first each node gets the model that has not.
Status Review(Federation& federation, const Census& census, const Estimate& chosen) {
  if (!federation.TreatsValues()) return OkStatus();
  const Sample sample = SampleOf(census);
  Request request = SquaredError(census, sample, chosen).RequestAt(chosen.u);
  if (chosen.series.timed) request.model = TimedModelOf(census, sample.counts, chosen);
  request.objective = ObjectiveFor(request.model);
  request.review = true;
  // Nobody reads the gradient, and the model must only keep its error.
  const double error =
      std::sqrt(chosen.noise) * (chosen.weighted == Side::kNone ? 1 : kRules.sharpest_column);
  request.precision = {DigitsToSend(chosen.u, error, kRules.enough), kRules.probe_digits};
  request.precision.Round(request.model.u);
  return federation.Sum(request, {"review", chosen.Lambda()}).status();
}

Status WeighAndReview(const JobOptions& job, Federation& federation, Snapshot& state) {
  if (!state.best.series.timed) RETURN_IF_ERROR(Weigh(job, federation, state));
  if (const SearchTrace& search = state.search; search.held_out) {
    RETURN_IF_ERROR(Review(federation, state.census, state.best));
    if (!search.candidates.empty())
      state.warm.searched_error = DriftError(search.candidates[search.chosen]);
  }
  BeginFit(std::move(state.best), state);
  return OkStatus();
}

Status CheckAndReview(const JobOptions& job, Federation& federation, Snapshot& state) {
  ASSIGN_OR_RETURN(const std::string drift, CheckForDrift(job, federation, state));
  if (!drift.empty()) {
    GiveUpWarmStart(federation, drift, state);
    state.estimate = {};
    return OkStatus();
  }
  RETURN_IF_ERROR(Review(federation, state.census, state.estimate));
  BeginFit(std::move(state.estimate), state);
  // The check was the first turn of a fit in time.
  if (state.estimate.series.timed) state.stage_rounds = kRules.turn_rounds;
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
  const int first_round = federation.round();
  Progress progress;
  const Status status = Improve(
      federation, state.census, AllEntries(job, state.census),
      {job.tunes() ? "refit" : "fit", estimate.Lambda(), rounds, job.tolerance, state.fit_error},
      estimate, progress);
  const Point& point = progress.point;
  if (state.rescued && point.round > 0 && point.loss < state.fallback_loss) state.fallback = {};
  RETURN_IF_ERROR(status);
  if (!state.rescued) state.fallback_loss = point.loss;
  state.stage_rounds += federation.round() - first_round;
  state.fit_error = point.sums.FitError();
  state.stop_reason = point.stop_reason;
  if (!state.stop_reason.empty()) state.stage = Stage::kDone;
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
  if (job.tunes() || state.rescued) return OkStatus();
  ASSIGN_OR_RETURN(const std::string_view doubt, Doubt(job, federation, state, earlier_error));
  if (doubt.empty()) return OkStatus();
  federation.Warn("rescue", fmt::format("{}; trying again along a path of ridges", doubt));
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

// A warm start checks its error as RefitWarm does, unless held-out entries have: with as many
// factors as columns, the noise falls for as long as a fit goes on, and says little of the data.
Status RefitTimed(const JobOptions& job, Federation& federation, Snapshot& state) {
  RETURN_IF_ERROR(RefitInTime(job, federation, state));
  const int turns = state.warm.run_id.empty() ? kRules.refit_turns : kRules.warm_turns;
  if (state.stage_rounds < turns * kRules.turn_rounds) return OkStatus();
  const double change = state.warm.run_id.empty() || state.warm.checked_error > 0
                            ? 1
                            : state.fit_error / state.warm.fit_error;
  if (std::max(change, 1 / change) <= kRules.warm_error_change) {
    if (state.stop_reason != "converged") state.stop_reason = "iterations";
    state.stage = Stage::kDone;
  } else if (state.stage_rounds >= kRules.refit_rounds) {
    state.fallback = state.estimate;
    GiveUpWarmStart(federation, fmt::format("the error is now {:.3g} times what it was", change),
                    state);
  }
  return OkStatus();
}

Status RunStage(const JobOptions& job, Federation& federation, Snapshot& state) {
  if (state.stage == Stage::kStart) return Start(job, federation, state);
  if (state.stage == Stage::kSearch) return SearchAndChoose(job, federation, state);
  if (state.stage == Stage::kTime) return TryTime(job, federation, state);
  if (state.stage == Stage::kWeigh) return WeighAndReview(job, federation, state);
  if (state.stage == Stage::kCheck) return CheckAndReview(job, federation, state);
  if (state.estimate.series.timed) return RefitTimed(job, federation, state);
  if (job.lambda) return FitPlainRidge(job, federation, state);
  return state.warm.run_id.empty() ? Refit(job, federation, state)
                                   : RefitWarm(job, federation, state);
}

}  // namespace

Status FitAccelerated(const JobOptions& job, Federation& federation, Snapshot& state) {
  const Split split = job.tunes() || job.robust == "on" || job.time == "on" ? kHoldOut : Split{};
  if (state.stage == Stage::kCensus) {
    // An earlier run's estimate is no result until it has been adapted to this job.
    Estimate earlier = std::exchange(state.estimate, {});
    state.census.treatment = FirstTreatment(job, federation);
    state.census.capped = state.census.treatment.screened;
    RETURN_IF_ERROR(TakeCensus(federation, split, !job.no_biases, state.census, job.may_rank()));
    state.census.withholding.Clear(earlier.u);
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
