#include "methods/values/decisions.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "methods/values/rules.h"

namespace fedmc::methods {
namespace {

using Candidates = std::span<const Candidate>;

// Those that the latest cohort scored.
Candidates Comparable(const SearchTrace& trace) {
  const Candidates all = trace.candidates;
  size_t first = all.size() - 1;
  while (first > 0 && all[first - 1].nodes == all.back().nodes) --first;
  return all.subspan(first);
}

Candidates ButLast(Candidates candidates) { return candidates.first(candidates.size() - 1); }

double LowestScore(Candidates candidates) {
  double lowest = INFINITY;
  for (const Candidate& candidate : candidates) lowest = std::min(lowest, candidate.score);
  return lowest;
}

// Whether the last one lowered the score by more than `share`.
bool Gained(Candidates candidates, double share) {
  return candidates.back().score < (1 - share) * LowestScore(ButLast(candidates));
}

// What lambda fell by for the last one.
double LastDrop(Candidates candidates) {
  return ButLast(candidates).back().lambda / candidates.back().lambda;
}

// Whether the last one's error fell in step with lambda.
bool IsOnlyBias(Candidates candidates) {
  if (candidates.size() < 2 || ButLast(candidates).back().move == Move::kOffsets) return false;
  const Candidate& last = candidates.back();
  const Candidate& before = ButLast(candidates).back();
  // A plunge adds no factor, so the error of its fit can be trusted, while the score may stall on
  // a column that has too few entries. Its descent cannot follow lambda all the way.
  if (last.move == Move::kPlunge) return before.fit_error > kRules.drop * last.fit_error;
  if (last.move == Move::kFree) return before.score > kRules.drop * last.score;
  // A cap hides the fall of the largest errors, and gross ones hide every fall in the whole error.
  const double in_step = std::pow(std::max(LastDrop(candidates), kRules.drop), kRules.in_step);
  return last.move == Move::kLower &&
         (before.score > in_step * last.score ||
          (last.whole_error > 0 && before.whole_error > in_step * last.whole_error));
}

// The edge is the chosen candidate's, since a higher lambda's bias would pass for noise.
bool HasStalled(Candidates candidates, const Candidate& chosen) {
  const Candidate& last = candidates.back();
  return !Gained(candidates, kRules.gain) && last.move == Move::kLower &&
         last.lambda < chosen.noise_edge;
}

bool PathHasEnded(Candidates candidates, const Candidate& chosen) {
  if (HasStalled(candidates, chosen) && chosen.rank > 0 &&
      candidates.back().score > (1 + kRules.rise) * chosen.score)
    return true;
  const int patience = chosen.rank > 0 ? kRules.stalls : kRules.stalls_without_factors;
  for (int stalls = 0; stalls < patience; ++stalls, candidates = ButLast(candidates)) {
    if (!HasStalled(candidates, chosen)) return false;
  }
  return true;
}

size_t Doubled(size_t rank, const SearchLimits& limits) {
  return std::min(rank + std::max(rank + 1, kRules.fewest_probes), limits.highest_rank);
}

// The rank that has been earned so far.
size_t AllowedRank(const SearchTrace& trace, const SearchLimits& limits) {
  if (limits.rank_is_given || IsSignalClear(trace, trace.candidates.back()))
    return limits.highest_rank;
  return std::max<size_t>(kRules.modest_rank, trace.candidates[trace.chosen].rank);
}

Decision Lower(const SearchTrace& trace, const SearchLimits& limits) {
  const size_t rank = trace.candidates.back().rank;
  const Candidates comparable = Comparable(trace);
  const bool near = !Gained(comparable, kRules.near_gain);
  return {Move::kLower, false, near ? kRules.near_drop : kRules.drop,
          std::min(Doubled(rank, limits), AllowedRank(trace, limits))};
}

// The share by which `candidate` must lower the chosen one's score to take its place.
double GainToWin(const Candidate& candidate, const Candidate& chosen) {
  const bool far_looser = candidate.move == Move::kLower &&
                          candidate.fit_error > kRules.far_looser_fit * chosen.fit_error;
  if (candidate.move == Move::kFree || far_looser) return 1 - 1 / kRules.drop;
  if (candidate.move == Move::kLower)
    return candidate.lambda < kRules.slack_lambda * candidate.noise_edge ? kRules.slack_gain : 0;
  const bool loosened = candidate.lambda * kRules.drop < chosen.lambda;
  if (candidate.move == Move::kWiden || loosened) return kRules.gain;
  return candidate.move == Move::kTrim ? -kRules.relax_gain : 0;
}

// Only a model that has filled the room that it was given may be short of factors.
Decision WidenOrTrim(const SearchTrace& trace, const SearchLimits& limits) {
  const size_t rank = trace.candidates[trace.chosen].rank;
  if (rank < kRules.modest_rank || rank >= limits.highest_rank) return {Move::kTrim, true};
  return {Move::kWiden, true, 1, std::min(rank + (rank + 1) / 2, limits.highest_rank)};
}

}  // namespace

bool IsSignalClear(const SearchTrace& trace, const Candidate& candidate) {
  return candidate.fit_error < kRules.clear_signal * trace.candidates.front().fit_error;
}

bool IsExactFit(double fit_error, double tolerance) {
  constexpr double kFinestTolerance = 1e-8;  // beyond it, rounding would hide an exact fit
  return fit_error < kRules.exact * std::max(tolerance, kFinestTolerance);
}

bool Consider(const Candidate& candidate, const SearchLimits& limits, SearchTrace& trace) {
  trace.candidates.push_back(candidate);
  const Candidates comparable = Comparable(trace);
  const Candidate& chosen = trace.candidates[trace.chosen];
  bool better = candidate.score < (1 - GainToWin(candidate, chosen)) * chosen.score;
  if (candidate.move == Move::kPlunge) better = better || IsOnlyBias(comparable);
  better = better || IsExactFit(candidate.fit_error, limits.tolerance);
  if (!better && comparable.size() > 1) return false;
  trace.chosen = static_cast<int32_t>(trace.candidates.size()) - 1;
  return true;
}

Decision Decide(const SearchTrace& trace, const SearchLimits& limits) {
  const Candidates comparable = Comparable(trace);
  const Candidate& last = comparable.back();
  const Candidate& chosen = trace.candidates[trace.chosen];
  if (last.move == Move::kTrim || trace.candidates.size() >= kRules.most_candidates) return {};
  if (IsExactFit(last.fit_error, limits.tolerance)) return {Move::kTrim, true};
  switch (last.move) {
    case Move::kRelax:
      if (&chosen == &last && Gained(comparable, kRules.relax_gain)) return {Move::kRelax};
      return WidenOrTrim(trace, limits);
    case Move::kWiden:
      return &chosen == &last ? Decision{Move::kRelax} : Decision{Move::kTrim, true};
    default:
      break;
  }
  if (IsOnlyBias(comparable)) {
    const double drop = std::max(LastDrop(comparable), kRules.drop);
    return {Move::kPlunge, false, drop * drop};
  }
  if (!PathHasEnded(comparable, chosen)) return Lower(trace, limits);
  if (chosen.rank == 0) return {};
  return {IsSignalClear(trace, chosen) ? Move::kTrim : Move::kRelax, true};
}

}  // namespace fedmc::methods
