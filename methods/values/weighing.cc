#include "methods/values/weighing.h"

#include <algorithm>
#include <cmath>

#include "methods/values/cap_trial.h"
#include "methods/values/decisions.h"
#include "methods/values/factor_growth.h"
#include "methods/values/hyperparameters.h"
#include "methods/values/improve.h"
#include "methods/values/rules.h"
#include "methods/values/search.h"
#include "methods/values/units.h"

namespace fedmc::methods {
namespace {

double LinesOf(const Census& census, Side side) {
  return side == Side::kRows ? census.ObservedRows() : census.columns;
}

// The side with units or, in a table that is well filled, the one with fewer lines if their
// residuals differ in spread.
StatusOr<Side> SideToWeigh(const JobOptions& job, Federation& federation, const TrainingSet& sample,
                           const Snapshot& state) {
  const Census& census = state.census;
  const Side units = census.treatment.units;
  const Side side = units != Side::kNone ? units
                    : census.ObservedRows() < census.columns && !census.treatment.ordered
                        ? Side::kRows
                        : Side::kColumns;
  const double lines = LinesOf(census, side);
  if (!MayScale(job, federation, side) || lines < 2 || census.entries < kRules.long_row * lines)
    return Side::kNone;
  if (units != Side::kNone) return side;
  const double cells = census.ObservedRows() * census.columns;
  if (lines > kRules.most_variables || census.entries < kRules.well_filled * cells ||
      cells < kRules.records_for_a_variable * lines * lines)
    return Side::kNone;
  if (static_cast<double>(state.best.rank()) >= kRules.blinding_rank * lines) return side;
  ASSIGN_OR_RETURN(
      const SpreadSums spreads,
      MeasureResiduals(federation, SquaredError(census, sample, state.best).RequestAt(state.best.u),
                       sample, side));
  return spreads.Dispersion() >= kRules.least_noise_dispersion ? side : Side::kNone;
}

// An offset of a record is one more factor, with no uncertainty, through which a variable could
// come to fit itself. So only the variables keep theirs, and those as good as free.
void KeepOffsetsOf(Side side, Estimate& estimate) {
  if (!estimate.offsets) return;
  estimate.row_offset_ridge = side == Side::kRows ? estimate.noise : kAbsentOffsetsRidge;
  estimate.column_offset_ridge = side == Side::kRows ? kAbsentOffsetsRidge : estimate.noise;
  for (size_t j = 0; j < estimate.u.rows() && side == Side::kColumns; ++j)
    estimate.u.row(j).back() = 0;
}

// In a very long table, a wide gap below the factors leaves no weak ones to be found.
bool HasAllItsFactors(const Snapshot& state) {
  const Candidate& chosen = state.search.candidates[state.search.chosen];
  return chosen.move == Move::kTrim && HasAVeryLongSide(state.census, chosen.rank);
}

// From the search's choice, with room for factors that only a few variables share.
StatusOr<Estimate> Begin(const JobOptions& job, Federation& federation, const TrainingSet& sample,
                         Side side, const Snapshot& state) {
  const Census& census = state.census;
  Estimate estimate = state.best_settled;
  const size_t roomy = HasAllItsFactors(state)
                           ? estimate.rank() + kRules.spare_factors
                           : std::max(kRules.modest_rank, estimate.rank() + estimate.rank() / 4);
  const size_t rank =
      std::min({job.rank ? SIZE_MAX : roomy, census.FeasibleRank(job.highest_rank()),
                static_cast<size_t>(LinesOf(census, side)) - 1});
  estimate.KeepFirstFactors(std::min(rank, estimate.rank()));
  // Under this ridge, the priors expect the factors together to be as large as the values.
  const double variance = std::pow(state.search.candidates[0].fit_error, 2);
  const double lambda = estimate.noise * std::sqrt(static_cast<double>(rank) / variance);
  SetRidges(census, sample, lambda, estimate);
  KeepOffsetsOf(side, estimate);
  RETURN_IF_ERROR(GrowTo(rank, job, federation, census, sample, lambda, estimate));
  // The noisiest variable's residuals are about as large as the errors of prediction. Where the cap
  // has found nothing to hold back, it could now only do harm.
  const Candidate& chosen = state.search.candidates[state.search.chosen];
  const bool needed = job.robust == "on" || chosen.excess >= kRules.notable_excess;
  estimate.cap = needed ? CapFor(census, chosen.score / census.scale) : 0;
  estimate.weighted = side;
  if (side == Side::kRows) {
    estimate.row_weights.assign(census.rows(), 1);
  } else {
    for (double& mean_square : estimate.mean_squares) mean_square *= kRules.first_sureness;
  }
  return estimate;
}

// A table with units is far more often better for the weights than not, so there only a loss that
// is beyond chance counts against them.
bool HoldsUp(const Candidate& candidate, double held_out, const Snapshot& state) {
  const Candidate& chosen = state.search.candidates[state.search.chosen];
  const bool has_units = state.census.treatment.units != Side::kNone;
  if (candidate.nodes != chosen.nodes) return has_units;
  const double margin = has_units ? kRules.chance_loss / std::sqrt(held_out) : -kRules.gain;
  return candidate.score < (1 + margin) * chosen.score;
}

}  // namespace

Status Weigh(const JobOptions& job, Federation& federation, Snapshot& state) {
  const Census& census = state.census;
  SearchTrace& trace = state.search;
  const TrainingSet sample = TrainingSetOf(census);
  const auto rounds_left = [&] { return LastRoundOfSearch(job) - federation.round(); };
  Estimate& estimate = state.estimate;
  if (estimate.weighted == Side::kNone) {
    if (!trace.held_out || rounds_left() < kRules.weigh_rounds ||
        IsExactFit(trace.candidates[trace.chosen].fit_error, job.tolerance))
      return OkStatus();
    ASSIGN_OR_RETURN(const Side side, SideToWeigh(job, federation, sample, state));
    if (side == Side::kNone) return OkStatus();
    ASSIGN_OR_RETURN(estimate, Begin(job, federation, sample, side, state));
    state.stage_rounds = 0;
    state.weighed_score = 0;
  }

  const double lambda = estimate.Lambda();
  while (true) {
    // The hyperparameters move most at first, so the first descents are short.
    const int rounds =
        std::min(std::clamp(state.stage_rounds, kRules.offset_rounds, kRules.weigh_rounds),
                 std::max(rounds_left(), 1));
    const int first_round = federation.round();
    Estimate scored = estimate;
    Progress progress;
    RETURN_IF_ERROR(Improve(federation, census, sample,
                            {"weigh", lambda, rounds, job.tolerance, std::sqrt(estimate.noise)},
                            scored, progress));
    const Iterate& point = progress.point;
    state.stage_rounds += federation.round() - first_round;
    Candidate candidate = CandidateOf(Move::kWeigh, scored, progress);
    ScoreUnderCap(census, TestCapOf(trace), candidate);
    candidate.noise_edge = trace.candidates[trace.chosen].noise_edge;
    const bool settled =
        (state.stage_rounds > kRules.fewest_weigh_rounds || HasAllItsFactors(state)) &&
        state.weighed_score > 0 && candidate.score > (1 - kRules.relax_gain) * state.weighed_score;
    if (!settled && state.stage_rounds < kRules.most_weigh_rounds && rounds_left() > 1) {
      state.weighed_score = candidate.score;
      estimate = std::move(scored);
      TurnFactors(census, sample, point.sums, lambda, estimate);
      federation.Keep(state);
      continue;
    }
    if (HoldsUp(candidate, point.sums.test_entries, state)) {
      trace.chosen = static_cast<int32_t>(trace.candidates.size());
      state.best = std::move(scored);
    }
    trace.candidates.push_back(candidate);
    return OkStatus();
  }
}

}  // namespace fedmc::methods
