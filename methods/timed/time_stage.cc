#include "methods/timed/time_stage.h"

#include <algorithm>
#include <cmath>

#include "methods/timed/rules.h"
#include "methods/timed/timed_fit.h"
#include "methods/timed/timed_model.h"
#include "methods/timed/timed_start.h"
#include "methods/values/cap_trial.h"
#include "methods/values/hyperparameters.h"
#include "methods/values/rules.h"
#include "methods/values/search.h"

namespace fedmc::methods {
namespace {

// The turns so far, which are the last of the candidates.
std::span<const Candidate> TurnsOf(const SearchTrace& trace) {
  return {std::ranges::find(trace.candidates, Move::kTime, &Candidate::move),
          trace.candidates.end()};
}

// Only a fit in time fills the rows that have no entry, and a later turn has learnt more than a few
// held-out gaps can show. So each may lose a little to the best before it.
bool HoldsUp(const Candidate& candidate, double held_out, const SearchTrace& trace) {
  const Candidate& chosen = trace.candidates[trace.chosen];
  if (!trace.held_out || candidate.nodes != chosen.nodes) return true;
  // A capped score does not see a model that misses every peak.
  if (chosen.move != Move::kTime) {
    return candidate.score < (1 + kRules.chance_loss / std::sqrt(held_out)) * chosen.score ||
           candidate.whole_error < (1 - kTimedRules.turn_loss) * chosen.whole_error;
  }
  const auto within = [&](double Candidate::*error, double loss) {
    return candidate.*error < (1 + loss) * std::ranges::min(TurnsOf(trace), {}, error).*error;
  };
  return within(&Candidate::score, kTimedRules.turn_loss) &&
         within(&Candidate::whole_error, kTimedRules.whole_turn_loss);
}

// A gain in the large errors counts too, though a cap keeps it out of the score.
bool HasSettled(const SearchTrace& trace) {
  const std::span<const Candidate> turns = TurnsOf(trace);
  if (turns.size() < kTimedRules.fewest_turns) return false;
  const auto gained = [&](double Candidate::*error) {
    const auto lowest = [&](std::span<const Candidate> some) {
      return std::ranges::min(some, {}, error).*error;
    };
    return lowest(turns.last(kTimedRules.stalled_turns)) <
           (1 - kTimedRules.turns_gain) *
               lowest(turns.first(turns.size() - kTimedRules.stalled_turns));
  };
  return turns.size() >= kTimedRules.most_turns ||
         !(gained(&Candidate::score) || gained(&Candidate::whole_error));
}

// A spike that is an error spoils the fills beside it, and one that is real informs them. One round
// without the cap shows which they are. Errors are compared under a cap, as some held-out entries
// are spikes too.
Status TryWithoutCap(const JobOptions& job, TimedFit& fit, const Progress& capped,
                     Snapshot& state) {
  Estimate& estimate = state.estimate;
  if (job.robust == "on" || capped.point.sums.excess == 0 || !state.search.held_out)
    return OkStatus();
  const double cap = std::exchange(estimate.cap, 0);
  const StatusOr<Sums> free = fit.Measure();
  const auto rise = [&](double Sums::*squares) {
    return std::sqrt((*free).*squares / (capped.point.sums.*squares)) - 1;
  };
  if (!free.ok() ||
      (rise(kCappedTestErrors[TestCapOf(state.search)]) > kTimedRules.gain_of_timed_cap &&
       rise(&Sums::test_squared_error) > -kRules.hidden_signal))
    estimate.cap = cap;
  return free.status();
}

void Record(const Progress& progress, Snapshot& state) {
  SearchTrace& trace = state.search;
  const Sums& sums = progress.point.sums;
  Candidate candidate = CandidateOf(Move::kTime, state.estimate, progress);
  ScoreUnderCap(state.census, TestCapOf(trace), candidate);
  candidate.fit_error = std::sqrt(state.estimate.noise);
  candidate.noise_edge = trace.candidates[trace.chosen].noise_edge;
  if (!trace.held_out) candidate.score = state.census.scale * candidate.fit_error;
  const bool holds_up = HoldsUp(candidate, sums.test_entries, trace);
  trace.candidates.push_back(candidate);
  if (holds_up) {
    trace.chosen = static_cast<int32_t>(trace.candidates.size()) - 1;
    state.best = state.estimate;
    state.best_settled = {};
    for (Candidate& each : trace.candidates) ScoreUnderCap(state.census, TestCapOf(trace), each);
  }
  const double held_out = std::max(sums.test_entries, 1.0);
  trace.interpolated_error = std::sqrt(sums.interpolated_error / held_out);
  trace.interpolated_rmse =
      state.census.scale * std::sqrt(sums.plain_interpolated_error / held_out);
}

}  // namespace

Status FindOrder(const JobOptions& job, Federation& federation, Census& census) {
  if (census.times.empty() || census.treatment.ordered) return OkStatus();
  bool ordered = job.insists_on_time() || federation.Offers(Feature::kOrderedRows);
  if (ordered && !job.period) {
    Request request;
    request.model = census.BlankModel(0, true);
    request.model.treatment.units = Side::kColumns;
    TimeColumnsAlone(census, request.model);
    request.model.timing.shape = kWhiteShape;
    request.precision.sent = 1;  // U is all zeros
    ASSIGN_OR_RETURN(const Trials rises,
                     JudgeShapes(federation, std::move(request), ShapeLadder(), {"setup"}));
    ordered = -std::ranges::min(rises) >
              kTimedRules.chance_deviance + kTimedRules.least_order * census.entries;
    if (!ordered) {
      federation.Remark("no_order",
                        "neighbouring rows are no more alike than any others, so their order is "
                        "not used",
                        Severity::kInfo);
    }
  }
  if (!ordered) {
    census.times.clear();
    return OkStatus();
  }
  if (census.columns > 2 && census.entries < kTimedRules.lone_entries * census.ObservedRows()) {
    federation.Warn("lone_times",
                    "most times have only one entry, so the columns can do little for each other; "
                    "if they are read at about the same times, round those to a common step");
  }
  census.treatment.ordered = true;
  return Recount(federation, kHoldOut, census);
}

Status FitInTime(const JobOptions& job, Federation& federation, Snapshot& state) {
  const TrainingSet sample = TrainingSetOf(state.census);
  const auto rounds_left = [&] { return LastRoundOfSearch(job) - federation.round(); };
  Estimate& estimate = state.estimate;
  if (!estimate.time) {
    if (rounds_left() < 2 * kTimedRules.turn_rounds) {
      state.search.cut_short = true;
      return OkStatus();
    }
    ASSIGN_OR_RETURN(Estimate first, StartInTime(job, federation, sample, state));
    estimate = std::move(first);
    federation.Keep(state);
  }
  TimedFit fit(job, federation, state.census, sample, estimate);

  while (true) {
    Progress progress;
    RETURN_IF_ERROR(
        fit.Descend("time", std::clamp(rounds_left(), 1, kTimedRules.turn_rounds), progress));
    Record(progress, state);
    if (HasSettled(state.search)) return OkStatus();
    if (rounds_left() < kTimedRules.turn_rounds) {
      state.search.cut_short = true;
      return OkStatus();
    }
    if (TurnsOf(state.search).size() == kTimedRules.turns_before_cap_trial)
      RETURN_IF_ERROR(TryWithoutCap(job, fit, progress, state));
    if (TurnsOf(state.search).size() < kTimedRules.turns_before_cap_trial) {
      // Errors in time are far smaller than the search's, so smaller spikes stand out.
      const double error = state.search.candidates.back().capped_errors[TestCapOf(state.search)];
      if (error > 0) estimate.cap = std::min(estimate.cap, CapFor(state.census, error));
    }
    RETURN_IF_ERROR(fit.Reshape());
    fit.Turn(progress.point.sums, &state.last_turn);
    fit.DrawDoubt();
    federation.Keep(state);
  }
}

Status RefitInTime(const JobOptions& job, Federation& federation, Snapshot& state) {
  const Census& census = state.census;
  Estimate& estimate = state.estimate;
  TimedFit fit(job, federation, census, {{}, census.counts}, estimate);
  fit.LayIfWarm();
  fit.DrawDoubt();
  Progress progress;
  const int rounds = state.warm.checked_error > 0 ? kRules.check_rounds
                     : state.warm.run_id.empty()  ? kTimedRules.turn_rounds
                                                  : kTimedRules.warm_turn_rounds;
  RETURN_IF_ERROR(fit.Descend("refit", rounds, progress));
  const bool is_first = state.stage_rounds == 0;
  state.stage_rounds += kTimedRules.turn_rounds;
  state.fit_error = std::sqrt(estimate.noise);
  state.stop_reason = progress.point.stop_reason;
  if (is_first) fit.Turn(progress.point.sums);
  return OkStatus();
}

}  // namespace fedmc::methods
