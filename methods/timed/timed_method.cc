#include "methods/timed/timed_method.h"

#include "methods/timed/rules.h"
#include "methods/timed/seasons.h"
#include "methods/timed/time_stage.h"
#include "methods/timed/timed_drift.h"
#include "methods/timed/timed_model.h"
#include "methods/timed/timed_start.h"
#include "methods/values/decisions.h"
#include "methods/values/last_fit.h"
#include "methods/values/rules.h"
#include "methods/values/stages.h"
#include "methods/values/starts.h"
#include "methods/values/values_report.h"

namespace fedmc::methods {
namespace {

Status StartWithTimes(const JobOptions& job, Federation& federation, Snapshot& state) {
  RETURN_IF_ERROR(ChooseTreatment(job, federation, state, FindOrder));
  if (state.warm.run_id.empty() || !state.estimate.time || !state.census.treatment.ordered)
    return ChooseStart(job, federation, state);
  if (const std::string why = ObjectionToWarmStartInTime(job, state); !why.empty()) {
    GiveUpWarmStart(federation, why, state);
    return OkStatus();
  }
  if (!state.census.capped) state.estimate.cap = 0;
  BeginFirstFit(job, state);
  return OkStatus();
}

Status SearchForAStart(const JobOptions& job, Federation& federation, Snapshot& state) {
  ASSIGN_OR_RETURN(const bool chosen, SearchAndChoose(SearchBeforeTime(job, state.census),
                                                      SearchDepth::kBrief, federation, state));
  if (!chosen) return OkStatus();
  state.stage = Stage::kTime;
  state.estimate.time.reset();
  return OkStatus();
}

// The first search only looked for a start.
void SearchInFull(Snapshot& state) {
  state.time_has_lost = true;
  state.search.candidates.clear();
  state.search.chosen = 0;
  state.estimate = state.best = state.best_settled = {};
  state.stage = Stage::kSearch;
}

Status TryTime(const JobOptions& job, Federation& federation, Snapshot& state) {
  RETURN_IF_ERROR(FitInTime(job, federation, state));
  state.last_turn = {};
  const Estimate tried = std::exchange(state.estimate, state.best);
  if (state.best.time) {
    state.stage = Stage::kWeigh;
    return OkStatus();
  }
  if (tried.time) {
    federation.Remark(
        "no_order",
        "the fit in time did worse on the held-out entries, so the order of the rows is not used",
        Severity::kInfo);
  }
  if (tried.time && 2 * federation.round() <= job.max_rounds &&
      !IsExactFit(state.search.candidates[state.search.chosen].fit_error, job.tolerance)) {
    SearchInFull(state);
  } else {
    EndSearch(job, state);
  }
  return OkStatus();
}

Status CheckInTime(const JobOptions& job, Federation& federation, Snapshot& state) {
  ASSIGN_OR_RETURN(const std::string drift, CheckForDriftInTime(job, federation, state));
  RETURN_IF_ERROR(EndCheck(federation, drift, TimedModelOf, state));
  if (drift.empty()) state.stage_rounds = kTimedRules.turn_rounds;  // the check was the first turn
  return OkStatus();
}

// A warm start checks its error, unless held-out entries have: with as many factors as columns, the
// noise falls for as long as a fit goes on, and says little of the data.
Status FitAllInTime(const JobOptions& job, Federation& federation, Snapshot& state) {
  RETURN_IF_ERROR(RefitInTime(job, federation, state));
  const bool cold = state.warm.run_id.empty();
  if (state.stage_rounds <
      (cold ? kTimedRules.refit_turns : kTimedRules.warm_turns) * kTimedRules.turn_rounds)
    return OkStatus();
  const double change =
      cold || state.warm.checked_error > 0 ? 1 : state.fit_error / state.warm.fit_error;
  if (IsUsualError(change)) {
    if (state.stop_reason != StopReason::kConverged) state.stop_reason = StopReason::kIterations;
    state.stage = Stage::kDone;
  } else if (state.stage_rounds >= kRules.refit_rounds) {
    GiveUpAtError(federation, change, state);
  }
  return OkStatus();
}

Status RunTimedStage(const JobOptions& job, Federation& federation, Snapshot& state) {
  const Stage stage = state.stage;
  if (stage == Stage::kStart) return StartWithTimes(job, federation, state);
  if (stage == Stage::kSearch && state.census.treatment.ordered && !state.rescued &&
      !state.time_has_lost)
    return SearchForAStart(job, federation, state);
  if (stage == Stage::kTime) return TryTime(job, federation, state);
  if (stage == Stage::kSearch || !(stage == Stage::kWeigh ? state.best : state.estimate).time)
    return RunValuesStage(job, federation, state);
  if (stage == Stage::kWeigh) return ReviewBest(federation, TimedModelOf, state);
  return stage == Stage::kCheck ? CheckInTime(job, federation, state)
                                : FitAllInTime(job, federation, state);
}

// In time every column has its own noise, which says nothing of the columns' scales.
Side SideWithScales(const SharedModel& model) {
  return model.facts().has_timing ? model.treatment.units : ScaledSide(model);
}

// Empty if the run did not compare the two.
std::string CompareWithInterpolation(const LoggedRun& log) {
  const bool units = log.summary.contains("holdout_in_spreads");
  const auto chosen = NumberAt(log.summary, units ? "holdout_in_spreads" : "holdout_rmse");
  const auto offsets =
      NumberAt(log.summary, units ? "offsets_holdout_in_spreads" : "offsets_holdout_rmse");
  const auto interpolated = NumberAt(
      log.summary, units ? "interpolation_holdout_in_spreads" : "interpolation_holdout_rmse");
  if (chosen && offsets && interpolated) {
    return fmt::format(
        "On held-out entries shaped like the real gaps, the RMSE is {:.5g}{}, against {:.5g} for "
        "interpolation and {:.5g} for the offsets alone: {}.",
        *chosen, units ? " standard deviations" : "", *interpolated, *offsets,
        *chosen < (1 - kLeastGain) * *interpolated
            ? fmt::format("the model removed {:.1f}% of interpolation's error",
                          100 * (1 - *chosen / *interpolated))
            : "the model is no better than interpolation");
  }
  return "";
}

std::string DescribeOrder(const LoggedRun& log) {
  if (log.summary.value("time", Json()) != true) return "";
  const auto period = NumberAt(log.summary, "period");
  return fmt::format(
      "It uses the order of the rows{}.",
      period ? fmt::format(", and allows for a season of {:.0f} rows", *period) : "");
}

}  // namespace

bool TimedMethod::Takes(const JobOptions& job, const Snapshot& state) const {
  return !state.census.times.empty() || job.insists_on_time();
}

std::vector<Feature> TimedMethod::Needs(const JobOptions& job) const {
  return job.insists_on_time() ? std::vector{Feature::kOrderedRows} : std::vector<Feature>();
}

Status TimedMethod::Run(const JobOptions& job, Federation& federation, Snapshot& state) const {
  return RunStages(job, federation, RunTimedStage, state);
}

Estimate TimedMethod::FinalEstimate(const JobOptions& job, const Snapshot& state) const {
  const Estimate& last = StandingEstimate(state);
  return last.time && !last.time->factors.empty() ? last : ValuesMethod::FinalEstimate(job, state);
}

SharedModel TimedMethod::FinalModel(const Federation& federation, const Snapshot& state) const {
  const Census& census = state.census;
  if (state.estimate.time) return TimedModelOf(census, census.counts, state.estimate);
  SharedModel model = ValuesMethod::FinalModel(federation, state);
  if (state.stop_reason == StopReason::kWithheld && !census.times.empty() &&
      federation.Offers(Feature::kOrderedRows))
    TimeColumnsAlone(census, model);
  return model;
}

Status TimedMethod::Summarise(const FinishedFit& fit, Json& summary) const {
  const SharedModel& model = fit.result.model;
  const Snapshot& last = fit.state;
  SummariseValues(fit, summary);
  summary["scale"] = NameOf(SideWithScales(model));
  summary["time"] = model.facts().has_timing;
  if (const auto& time = last.estimate.time; time && !time->seasons.empty())
    summary["period"] = RowsInASeason(last.census.times, time->seasons[0]);
  if (last.search.interpolated_rmse > 0) {
    summary["interpolation_holdout_rmse"] = last.search.interpolated_rmse;
    if (model.treatment.units != Side::kNone)
      summary["interpolation_holdout_in_spreads"] = last.search.interpolated_error;
  }
  return OkStatus();
}

void TimedMethod::Announce(const FinishedFit& fit) const {
  const SharedModel& model = fit.result.model;
  AnnounceSearch(fit);
  if (const SearchTrace& search = fit.state.search; search.interpolated_rmse > 0) {
    Info("interpolating each column gives {:.5g} on the same entries",
         model.treatment.units != Side::kNone ? search.interpolated_error
                                              : search.interpolated_rmse);
  }
  AdviseOnSkippingTheSearch(fit);
  AnnounceScale(fit, SideWithScales(model));
}

bool TimedMethod::Wrote(const LoggedRun& log) const {
  return log.summary.is_object() && (log.summary.value("time", Json()) == true ||
                                     log.summary.contains("interpolation_holdout_rmse"));
}

Judgement TimedMethod::Judge(const LoggedRun& log) const {
  Judgement judgement = ValuesMethod::Judge(log);
  if (std::string compared = CompareWithInterpolation(log); !compared.empty())
    judgement.accuracy = std::move(compared);
  judgement.treatments = DescribeTreatments(log, DescribeOrder(log));
  return judgement;
}

std::vector<Stretch> TimedMethod::Outlook(const JobOptions& job, const Snapshot& state,
                                          int round) const {
  constexpr double kSearch = 40;
  constexpr double kTurns = 9;
  const double refit = kTimedRules.refit_turns * kTimedRules.turn_rounds;
  if (state.stage > Stage::kTime || !state.warm.run_id.empty() || state.time_has_lost)
    return ValuesMethod::Outlook(job, state, round);
  const auto turns = static_cast<double>(
      std::ranges::count(state.search.candidates, Move::kTime, &Candidate::move));
  const double in_time = std::max(kTurns - turns, 1.0) * (kTimedRules.turn_rounds + 2) + refit;
  if (state.stage == Stage::kTime) return {{in_time}};
  return {{std::max(kSearch - round, 1.0)}, {in_time, kTimedRules.timed_rank}};
}

}  // namespace fedmc::methods
