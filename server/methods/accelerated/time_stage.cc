#include "server/methods/accelerated/time_stage.h"

#include <algorithm>

#include "common/base/random.h"
#include "server/methods/accelerated/cap_trial.h"
#include "server/methods/accelerated/factor_growth.h"
#include "server/methods/accelerated/hyperparameters.h"
#include "server/methods/accelerated/rules.h"
#include "server/methods/accelerated/search.h"
#include "server/methods/accelerated/timed_fit.h"
#include "server/methods/linear_algebra.h"
#include "server/time/seasons.h"
#include "server/time/timed_model.h"

namespace fedmc {
namespace {

bool IsLong(const Census& census) { return census.rows() > kRules.long_series; }

size_t TimedRank(const JobOptions& job, const Census& census, size_t searched) {
  const size_t feasible = census.FeasibleRank(job.highest_rank());
  const auto supported =
      static_cast<size_t>(census.entries / census.columns / kRules.entries_for_a_factor);
  const size_t usual = IsLong(census) ? kRules.modest_rank : kRules.timed_rank;
  return job.rank ? feasible
                  : std::min(std::max(searched + 1, std::min(usual, supported)), feasible);
}

// The search's choice at `rank`, with its row offsets as one more factor.
StatusOr<Estimate> Widened(const JobOptions& job, Federation& federation, const Sample& sample,
                           size_t rank, const Snapshot& state) {
  const Census& census = state.census;
  Estimate estimate = state.best_settled;
  const size_t others = rank - (estimate.offsets ? 1 : 0);
  estimate.KeepFirstFactors(std::min(others, estimate.rank()));
  if (others > estimate.rank()) {
    Spectrum residuals;
    RETURN_IF_ERROR(FindSpectrum(federation,
                                 ResidualProbe(job, census, sample, estimate,
                                               std::sqrt(estimate.noise), others - estimate.rank()),
                                 residuals));
    AddAll(census, sample, residuals, estimate.noise, estimate);
  }
  if (estimate.offsets)
    estimate.AddFactors(estimate.RowOffsets(), {estimate.row_offset_ridge}, {1});
  // Directions that no entry has were left out. They start as nothing but doubt.
  const std::vector<double> ones(rank - estimate.rank(), 1);
  estimate.AddFactors(Matrix(census.rows(), ones.size()), ones, ones);
  return estimate;
}

// White noise as large as the search's doubt, but well below the size of each factor. Under a
// filter such noise counts for far more than it should, and would keep weak factors from living.
Matrix FirstDoubt(const JobOptions& job, const Census& census, const Sample& sample,
                  const Estimate& estimate) {
  Matrix doubt = Random(job.seed).SignMatrix(census.rows(), estimate.rank());
  const Matrix variances = estimate.ModelWith({}, census, sample.counts).Variances();
  const std::vector<ColumnSize> sizes = MeasureColumns(estimate.u);
  for (size_t j = 0; j < doubt.rows(); ++j) {
    for (size_t c = 0; c < doubt.columns(); ++c) {
      const double size = sizes[c].mean_square > 0 ? sizes[c].mean_square : 1;
      doubt(j, c) *= std::min(std::sqrt(variances(j, c)), kRules.first_doubt * std::sqrt(size));
    }
  }
  return doubt;
}

// Sensors that are read at different times share no row, so the search has fitted their rows apart.
// Averaging over as many rows as it takes to read them all makes one series of those.
void BlurIfStaggered(const Census& census, Matrix& u) {
  const double rows_for_all = census.columns * census.ObservedRows() / census.entries;
  if (rows_for_all < kRules.staggered_rows) return;
  const double fade = std::exp(-1 / rows_for_all);
  for (const bool forwards : {true, false, true, false}) {
    for (size_t i = 1; i < u.rows(); ++i) {
      const size_t j = forwards ? i : u.rows() - 1 - i;
      for (size_t c = 0; c < u.columns(); ++c)
        u(j, c) = std::lerp(u(j, c), u(forwards ? j - 1 : j + 1, c), fade);
    }
  }
}

// The row offsets and the factors, each as large as its part of a typical column.
Matrix Signals(const Estimate& estimate) {
  std::vector<double> sizes;
  for (const double mean_square : estimate.mean_squares) sizes.push_back(std::sqrt(mean_square));
  Matrix factors = estimate.Factors();
  ScaleColumns(sizes, factors);
  Matrix signals = SideBySide(estimate.RowOffsets(), factors);
  CentreColumns(signals);
  return signals;
}

StatusOr<Estimate> Begin(const JobOptions& job, Federation& federation, const Sample& sample,
                         const Snapshot& state) {
  const Census& census = state.census;
  const size_t rank = TimedRank(job, census, state.best.rank());
  ASSIGN_OR_RETURN(Estimate estimate, Widened(job, federation, sample, rank, state));
  estimate.noise = std::max(estimate.noise, kRules.least_timed_noise);
  BlurIfStaggered(census, estimate.u);
  const Matrix doubt = FirstDoubt(job, census, sample, estimate);

  estimate.weighted = Side::kColumns;
  estimate.ridges.assign(rank, job.lambda.value_or(0) > 0 ? *job.lambda : 1);
  estimate.column_offset_ridge = 1;
  estimate.strengths.clear();
  estimate.series = {
      .timed = true,
      .seasons = FindSeasons(census.times, census.dated, job.period, Signals(state.best))};
  TimedFit fit(job, federation, census, sample, estimate);
  fit.Lay(FullRows(census, sample.counts), doubt);
  for (int step = 0; step < kRules.first_shape_steps; ++step) RETURN_IF_ERROR(fit.Reshape());
  return estimate;
}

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
           candidate.whole_error < (1 - kRules.turn_loss) * chosen.whole_error;
  }
  const auto within = [&](double Candidate::*error, double loss) {
    return candidate.*error < (1 + loss) * std::ranges::min(TurnsOf(trace), {}, error).*error;
  };
  return within(&Candidate::score, kRules.turn_loss) &&
         within(&Candidate::whole_error, kRules.whole_turn_loss);
}

// A gain in the large errors counts too, though a cap keeps it out of the score.
bool HasSettled(const SearchTrace& trace) {
  const std::span<const Candidate> turns = TurnsOf(trace);
  if (turns.size() <= kRules.stalled_turns) return false;
  const auto gained = [&](double Candidate::*error) {
    const auto lowest = [&](std::span<const Candidate> some) {
      return std::ranges::min(some, {}, error).*error;
    };
    return lowest(turns.last(kRules.stalled_turns)) <
           (1 - kRules.turns_gain) * lowest(turns.first(turns.size() - kRules.stalled_turns));
  };
  return turns.size() >= kRules.most_turns ||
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
  if (!free.ok() || (rise(kCappedTestErrors[TestCapOf(state.search)]) > kRules.gain_of_timed_cap &&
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
  bool ordered = job.insists_on_time() || federation.OrdersRows();
  if (ordered && !job.period) {
    Request request;
    request.model = census.BlankModel(0, true);
    request.model.treatment.units = Side::kColumns;
    TimeColumnsAlone(census, request.model);
    request.model.timing.shape = kWhiteShape;
    request.precision.sent = 1;  // U is all zeros
    ASSIGN_OR_RETURN(const Trials rises,
                     JudgeShapes(federation, std::move(request), ShapeLadder(), {"setup"}));
    ordered =
        -std::ranges::min(rises) > kRules.chance_deviance + kRules.least_order * census.entries;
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
  if (census.columns > 2 && census.entries < kRules.lone_entries * census.ObservedRows()) {
    federation.Warn("lone_times",
                    "most times have only one entry, so the columns can do little for each other; "
                    "if they are read at about the same times, round those to a common step");
  }
  census.treatment.ordered = true;
  return Recount(federation, kHoldOut, census);
}

JobOptions SearchBeforeTime(JobOptions job, const Census& census) {
  if (job.max_rounds >= kRules.fewest_timed_rounds) job.max_rounds /= 2;
  // One more factor takes the place of the row offsets.
  if (IsLong(census))
    job.max_rank = std::min(job.max_rank, static_cast<int>(kRules.modest_rank) - 1);
  return job;
}

Status FitInTime(const JobOptions& job, Federation& federation, Snapshot& state) {
  const Sample sample = SampleOf(state.census);
  const auto rounds_left = [&] { return LastRoundOfSearch(job) - federation.round(); };
  Estimate& estimate = state.estimate;
  if (!estimate.series.timed) {
    if (rounds_left() < 2 * kRules.turn_rounds) {
      state.search.cut_short = true;
      return OkStatus();
    }
    ASSIGN_OR_RETURN(Estimate first, Begin(job, federation, sample, state));
    estimate = std::move(first);
    federation.Keep(state);
  }
  TimedFit fit(job, federation, state.census, sample, estimate);
  while (true) {
    Progress progress;
    RETURN_IF_ERROR(
        fit.Descend("time", std::clamp(rounds_left(), 1, kRules.turn_rounds), progress));
    Record(progress, state);
    if (HasSettled(state.search)) return OkStatus();
    if (rounds_left() < kRules.turn_rounds) {
      state.search.cut_short = true;
      return OkStatus();
    }
    if (TurnsOf(state.search).size() == kRules.turns_before_cap_trial)
      RETURN_IF_ERROR(TryWithoutCap(job, fit, progress, state));
    if (TurnsOf(state.search).size() < kRules.turns_before_cap_trial) {
      // Errors in time are far smaller than the search's, so smaller spikes stand out.
      const double error = state.search.candidates.back().capped_errors[TestCapOf(state.search)];
      if (error > 0) estimate.cap = std::min(estimate.cap, CapFor(state.census, error));
    }
    RETURN_IF_ERROR(fit.Reshape());
    fit.Turn(progress.point.sums);
    fit.DrawDoubt();
    federation.Keep(state);
  }
}

Status RefitInTime(const JobOptions& job, Federation& federation, Snapshot& state) {
  const Census& census = state.census;
  Estimate& estimate = state.estimate;
  TimedFit fit(job, federation, census, {{}, census.counts}, estimate);
  if (estimate.series.factors.empty()) {
    std::vector<double> known;
    for (size_t j = 0; j < census.rows(); ++j)
      known.push_back(
          std::ranges::any_of(estimate.u.row(j), [](double cell) { return cell != 0; }));
    fit.Lay(known, {});
  }
  fit.DrawDoubt();
  const int first_round = federation.round();
  Progress progress;
  RETURN_IF_ERROR(fit.Descend("refit", kRules.turn_rounds, progress));
  state.stage_rounds += std::max(federation.round() - first_round, kRules.turn_rounds);
  state.fit_error = std::sqrt(estimate.noise);
  state.stop_reason = progress.point.stop_reason;
  if (state.stage_rounds == kRules.turn_rounds) fit.Turn(progress.point.sums);
  return OkStatus();
}

}  // namespace fedmc
