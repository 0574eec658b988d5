#include "methods/values/search.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "methods/values/cap_trial.h"
#include "methods/values/decisions.h"
#include "methods/values/factor_growth.h"
#include "methods/values/hyperparameters.h"
#include "methods/values/improve.h"
#include "methods/values/rules.h"

namespace fedmc::methods {
namespace {

// What every stage works with.
struct Setting {
  const JobOptions& job;
  Federation& federation;
  const Census& census;
  TrainingSet sample;
};

struct Trial {
  Candidate candidate;
  Estimate scored;
  Estimate settled;  // from which the next stage starts
};

// Descends from `estimate`, and scores where that ends.
StatusOr<Trial> Try(const Setting& setting, Move move, int rounds, Estimate estimate) {
  const auto& [job, federation, census, sample] = setting;
  const double lambda = estimate.Lambda();
  Progress progress;
  RETURN_IF_ERROR(Improve(federation, census, sample,
                          {move == Move::kOffsets ? "offsets" : "search", lambda, rounds,
                           job.tolerance, std::sqrt(estimate.noise), kRules.enough},
                          estimate, progress));
  const Iterate& point = progress.point;
  const bool shared_ridge = move == Move::kLower || move == Move::kPlunge || move == Move::kFree;
  Estimate settled = estimate;
  Settle(census, sample, point.sums, shared_ridge ? std::optional(lambda) : std::nullopt,
         /*may_pin=*/move == Move::kPlunge, settled);
  Candidate candidate = CandidateOf(move, estimate, progress);
  candidate.noise_edge = NoiseEdge(census, sample, settled.noise);
  return Trial{candidate, std::move(estimate), std::move(settled)};
}

StatusOr<Trial> TryOffsets(const Setting& setting) {
  Estimate estimate = BlankEstimate(setting.census.rows(), !setting.job.no_biases);
  estimate.noise = estimate.row_offset_ridge = estimate.column_offset_ridge = 1;
  estimate.cap = FirstCap(setting.census);
  for (int pass = 1; pass < kRules.offset_passes && estimate.offsets; ++pass) {
    ASSIGN_OR_RETURN(Trial trial,
                     Try(setting, Move::kOffsets, kRules.offset_rounds, std::move(estimate)));
    estimate = std::move(trial.settled);
  }
  return Try(setting, Move::kOffsets, kRules.offset_rounds, std::move(estimate));
}

// Empty if there is no room for another factor. Each stage starts from other random vectors.
StatusOr<Spectrum> Probe(const Setting& setting, size_t stages, const Estimate& estimate,
                         size_t highest_rank) {
  const auto& [job, federation, census, sample] = setting;
  Spectrum residuals;
  if (estimate.rank() >= highest_rank) return residuals;
  PowerProblem problem = ResidualProbe(job, census, sample, estimate, std::sqrt(estimate.noise),
                                       highest_rank - estimate.rank());
  problem.seed += stages;
  RETURN_IF_ERROR(FindSpectrum(federation, std::move(problem), residuals));
  return residuals;
}

double Lowered(double lambda, double drop, const Estimate& estimate) {
  return std::max(lambda / drop, std::min(lambda, kRules.least_lambda * estimate.noise));
}

// `residuals` are those of `estimate`.
void Lower(const Setting& setting, const SearchTrace& trace, const Decision& decision,
           const Spectrum& residuals, Estimate& estimate) {
  const Candidate& last = trace.candidates.back();
  const auto& [job, federation, census, sample] = setting;
  const double first = residuals.values.empty() ? 0 : kRules.first_lambda * residuals.values[0];
  // A plunge that met a missing factor has gone below where that factor should enter.
  const double lambda = last.move == Move::kOffsets ? std::max(first, 1e-100)
                        : last.move == Move::kPlunge || last.move == Move::kFree
                            ? std::max(first, last.lambda)
                            : Lowered(last.lambda, decision.drop, estimate);
  SetRidges(census, sample, lambda, estimate);
  if (last.move == Move::kPlunge)
    estimate.column_offset_ridge =
        std::min(estimate.column_offset_ridge, kRules.freed_offset_ridge);
  if (!residuals.values.empty()) AddNewborn(census, sample, residuals, lambda, estimate);
}

// Where the factors are strong and what is left looks like noise, the path would go on only to
// shed the ridge's bias, at ever higher ranks, and then trim them away. This trims now, and gives
// the result unless more factors do better on the held-out entries.
StatusOr<std::optional<Trial>> TryEarlyTrim(const Setting& setting, const SearchTrace& trace,
                                            int rounds, Estimate estimate) {
  const auto& [job, federation, census, sample] = setting;
  SetRidges(census, sample, std::nullopt, estimate);
  ASSIGN_OR_RETURN(Trial trimmed, Try(setting, Move::kTrim, rounds, std::move(estimate)));
  const size_t cap = TestCapOf(trace);
  ScoreUnderCap(census, cap, trimmed.candidate);
  if (trimmed.candidate.score >= trace.candidates[trace.chosen].score) return std::nullopt;

  Estimate wider = trimmed.settled;
  ASSIGN_OR_RETURN(const Spectrum residuals, Probe(setting, trace.candidates.size() + 1, wider,
                                                   wider.rank() + kRules.fewest_probes));
  AddAll(census, sample, residuals, kRules.probe_allowance * residuals.values[0], wider);
  ASSIGN_OR_RETURN(Trial widened, Try(setting, Move::kWiden, rounds, std::move(wider)));
  ScoreUnderCap(census, cap, widened.candidate);
  if (widened.candidate.score < (1 - kRules.gain) * trimmed.candidate.score) return std::nullopt;
  return trimmed;
}

// Makes `estimate` the start of a stage that does not lower. False if the move turns out to change
// nothing.
StatusOr<bool> Prepare(const Setting& setting, const SearchTrace& trace, const Decision& decision,
                       Estimate& estimate) {
  const auto& [job, federation, census, sample] = setting;
  switch (decision.move) {
    case Move::kPlunge:
      DropDead(census, sample, kRules.least_weight_in_plunge, estimate);
      SetRidges(census, sample, Lowered(trace.candidates.back().lambda, decision.drop, estimate),
                estimate);
      return true;
    case Move::kFree:
      estimate.column_offset_ridge = kRules.freed_offset_ridge;
      return true;
    case Move::kRelax:
      SetRidges(census, sample, std::nullopt, estimate);
      DropDead(census, sample, kRules.least_weight, estimate);
      return true;
    case Move::kWiden: {
      const size_t rank = estimate.rank();
      if (RelativeWeights(census, sample, estimate).back() < kRules.least_weight_to_widen)
        return false;
      ASSIGN_OR_RETURN(const Spectrum residuals,
                       Probe(setting, trace.candidates.size(), estimate, decision.highest_rank));
      AddNewborn(census, sample, residuals, estimate.ridges.back(), estimate);
      return estimate.rank() > rank;
    }
    case Move::kTrim: {
      const std::optional<size_t> above = FactorsAboveGap(census, sample, estimate);
      if (!above) return false;
      // Without the others, the strong factors need less shrinking.
      SetRidges(census, sample, std::nullopt, estimate);
      estimate.KeepFirstFactors(*above);
      return true;
    }
    default:
      return false;
  }
}

// While the cap is finding ever more outliers, the factors are still fitting some.
bool HasAStart(const SearchTrace& trace) {
  if (trace.candidates.size() < kRules.brief_candidates) return false;
  const double before = trace.candidates[trace.candidates.size() - 2].excess;
  return trace.candidates.back().excess <
         std::max(kRules.notable_excess, kRules.rising_excess * before);
}

// A brief search stops at a high lambda, which shrinks the strong factors as much as the weak ones.
// So its last move gives each factor its own ridge.
Decision Hurried(const SearchTrace& trace, const Decision& decision) {
  if (trace.candidates.back().move == Move::kRelax) return {};
  if (!HasAStart(trace)) return decision;
  return trace.candidates[trace.chosen].rank > 0 ? Decision{Move::kRelax, true} : Decision{};
}

StatusOr<Trial> TryLowering(const Setting& setting, const SearchTrace& trace,
                            const SearchLimits& limits, const Decision& decision, int rounds,
                            Estimate estimate) {
  const auto& [job, federation, census, sample] = setting;
  DropDead(census, sample, kRules.least_weight, estimate);
  ASSIGN_OR_RETURN(const Spectrum residuals,
                   Probe(setting, trace.candidates.size(), estimate, decision.highest_rank));
  constexpr int kStagesOfADetour = 4;  // with the probes, and the lowering that may follow
  if (trace.held_out && !limits.rank_is_given && !census.treatment.ordered &&
      estimate.rank() + kRules.fewest_probes <= limits.highest_rank &&
      federation.round() + kStagesOfADetour * rounds < LastRoundOfSearch(job) &&
      IsSignalClear(trace, trace.candidates.back()) &&
      IsAboveWideGap(census, sample, estimate, residuals)) {
    ASSIGN_OR_RETURN(std::optional<Trial> trimmed, TryEarlyTrim(setting, trace, rounds, estimate));
    if (trimmed) return *std::move(trimmed);
  }
  Lower(setting, trace, decision, residuals, estimate);
  return Try(setting, Move::kLower, rounds, std::move(estimate));
}

}  // namespace

TrainingSet TrainingSetOf(const Census& census) {
  const double kept = std::accumulate(census.solve_counts.begin(), census.solve_counts.end(), 0.0);
  if (census.entries - kept < kRules.fewest_held_out) return {{}, census.counts};
  return {kHoldOut, census.solve_counts};
}

int LastRoundOfSearch(const JobOptions& job) {
  return job.max_rounds - std::min(job.max_rounds / 5, kRules.most_reserved_rounds);
}

Status Search(const JobOptions& job, SearchDepth depth, Federation& federation, Snapshot& state) {
  const Setting setting{job, federation, state.census, TrainingSetOf(state.census)};
  const SearchLimits limits{state.census.FeasibleRank(job.highest_rank()), job.tolerance,
                            job.rank.has_value()};
  const int last_round = LastRoundOfSearch(job);
  SearchTrace& trace = state.search;
  trace.held_out = setting.sample.split.test != PartRange{};
  const auto consider = [&](Trial trial) {
    ScoreUnderCap(state.census, TestCapOf(trace), trial.candidate);
    if (Consider(trial.candidate, limits, trace)) {
      state.best = std::move(trial.scored);
      state.best_settled = trial.settled;
    }
    state.estimate = std::move(trial.settled);
    const size_t cap = TestCapOf(trace);
    for (Candidate& candidate : trace.candidates) ScoreUnderCap(state.census, cap, candidate);
    federation.Keep(state);
  };

  if (trace.candidates.empty()) {
    ASSIGN_OR_RETURN(Trial offsets, TryOffsets(setting));
    consider(std::move(offsets));
  }
  for (Decision decision = Decide(trace, limits); decision.move != Move::kEnd;) {
    // A plunge leads to an exact fit, which nothing that follows the search could better.
    const bool hurries = depth == SearchDepth::kBrief && decision.move != Move::kPlunge &&
                         decision.move != Move::kTrim;
    if (hurries) decision = Hurried(trace, decision);
    if (decision.move == Move::kEnd) break;
    const int rounds = std::min(hurries ? kRules.brief_stage_rounds : kRules.stage_rounds,
                                last_round - federation.round() - kRules.first_probe_iterations);
    trace.cut_short = rounds < kRules.fewest_stage_rounds;
    if (trace.cut_short) break;
    // What stopped a plunge may be the offsets that it pinned. They go first, or a factor would
    // enter to do their work.
    if (decision.move == Move::kLower && state.estimate.pinned() &&
        trace.candidates.back().move == Move::kPlunge)
      decision = {Move::kFree};
    Estimate estimate = decision.from_best ? state.best_settled : state.estimate;
    const bool lowers = decision.move == Move::kLower;
    ASSIGN_OR_RETURN(const bool changed,
                     lowers ? true : Prepare(setting, trace, decision, estimate));
    if (!changed) {
      decision = {decision.move == Move::kWiden ? Move::kTrim : Move::kEnd, true};
      continue;
    }
    ASSIGN_OR_RETURN(
        Trial trial,
        lowers ? TryLowering(setting, trace, limits, decision, rounds, std::move(estimate))
               : Try(setting, decision.move, rounds, std::move(estimate)));
    consider(std::move(trial));
    decision = Decide(trace, limits);
  }
  // These were scored under the noise of the stage before, which was another rank's, or mostly the
  // bias of its lambda.
  const Candidate& chosen = trace.candidates[trace.chosen];
  if (chosen.move == Move::kPlunge || chosen.move == Move::kTrim ||
      IsExactFit(chosen.fit_error, job.tolerance)) {
    state.best = state.best_settled;
    SetRidges(state.census, setting.sample, std::nullopt, state.best);
  }
  DropDead(state.census, setting.sample, kRules.least_weight, state.best);
  return OkStatus();
}

TrainingSet AllEntries(const JobOptions& job, const Census& census) {
  constexpr Split kAllParts{kHoldOutParts, {0, kHoldOutParts}, {0, kHoldOutParts}, {}};
  return {job.tunes() ? kAllParts : Split{}, census.counts};
}

}  // namespace fedmc::methods
