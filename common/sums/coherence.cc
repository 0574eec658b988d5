#include "common/sums/coherence.h"

#include <algorithm>

namespace fedmc {
namespace {

// Nothing in a noisy request may make one column's part depend on another's entries.
bool IsCoherentlyNoisy(const Request& request) {
  const NoisyTerms& terms = request.noisy;
  return request.IsPlain() && request.model.noise == 0 && request.split.parts == 1 &&
         !request.held_version && !request.second_moments && terms.multiplier > 0 &&
         terms.multiplier <= kLargestMultiplier && terms.lowest < terms.highest &&
         terms.statistics_share >= 0 && terms.statistics_share <= 1 &&
         (request.ask == Ask::kNoisyCount ||
          (request.model.offsets && request.probe.columns() == 2));
}

// A filter needs a column's entries in the order of their rows, which only these splits give.
bool IsCoherentlyTimed(const Request& request) {
  const Split& split = request.split;
  const bool in_order =
      split.parts == 1 || (request.model.treatment.ordered && split.parts == kHoldOutParts &&
                           split.solve == PartRange{1, kHoldOutParts} && split.test.end <= 1);
  return in_order && split.solve == split.score && !request.held_version &&
         (request.ask == Ask::kGradient ||
          (request.ask == Ask::kShapes && !request.review && !request.second_moments &&
           std::ranges::all_of(request.shapes, IsShape)));
}

bool IsCoherentlyRanked(const Request& request) {
  const SharedModel& model = request.model;
  const Ask ask = request.ask;
  if (request.held_version || (request.review && ask != Ask::kListScores)) return false;
  if (ask == Ask::kCount || ask == Ask::kCensus) return model.width() == 0;
  return model.IsRanking() && request.split.solve == request.split.score &&
         (ask == Ask::kPower
              ? model.width() == 0 && !request.second_moments
              : model.width() > 0 && (ask == Ask::kGradient || ask == Ask::kListScores));
}

}  // namespace

bool IsCoherent(const Request& request) {
  const SharedModel& model = request.model;
  if (request.objective != ObjectiveFor(model)) return false;
  if (model.IsTimed()) return IsCoherentlyTimed(request);
  if (model.treatment.ranked) return IsCoherentlyRanked(request);
  if (request.ask == Ask::kShapes || request.ask == Ask::kListScores) return false;
  if (request.IsNoisy()) return IsCoherentlyNoisy(request);
  if (request.ask == Ask::kCount) return request.IsPlain() && !request.held_version;
  if (request.ask == Ask::kHeldGradient || request.ask == Ask::kStepColumns)
    return request.held_version && model.noise == 0 && request.IsPlain();
  if (request.IsPlain()) return true;
  const bool gradient = request.ask == Ask::kGradient;
  return !request.held_version &&
         (request.ask == Ask::kCensus || request.split.solve == request.split.score) &&
         (gradient || (!request.review && model.weighted == Side::kNone)) &&
         (request.ask != Ask::kSpreads || request.probe.columns() <= 1);
}

}  // namespace fedmc
