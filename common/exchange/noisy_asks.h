// The sums of a differentially private job. One column's part of an answer, `rows` and the
// statistics together, is a vector of whole units of length at most 1, whatever was asked. The
// nodes add noise to every number, and send nothing else.
//
// Below, a column has n entries, and z is a value moved into the range and standardised.
#pragma once

#include <algorithm>
#include <cstddef>

#include "common/exchange/ask.h"
#include "common/model/shared_model.h"
#include "common/sums/fixed_point.h"
#include "common/sums/split.h"

namespace fedmc {

// A length of 1 is 2^kNoisyDigits units.
inline constexpr int kNoisyDigits = 16;
inline constexpr double kNoisyCap = 2;
// Beyond this, a node's noise would not fit the sampler's integers.
inline constexpr double kLargestMultiplier = 16384;

// Places among the statistics.
inline constexpr size_t kCountStatistics = 3;
inline constexpr size_t kFirstCurvature = 2;

struct NoisyTerms {
  // The least standard deviation of the noise in a total, even with one node's share taken out.
  double multiplier = 0;
  double lowest = 0;
  double highest = 0;
  // Of a column's squared length. `rows` has the rest.
  double statistics_share = 0;
  double deviation = 1;  // of the residuals, in the units of z
  double factor_gain = 1;
  double statistics_gain = 1;

  bool IsSound() const {
    return multiplier > 0 && multiplier <= kLargestMultiplier && lowest < highest &&
           statistics_share >= 0 && statistics_share <= 1;
  }
};

// The share of the variance that each of `nodes` adds. A node knows its own noise, and may tell the
// center, so the others' must be enough. With no masks, the center sees each answer alone.
inline double NoiseShare(size_t nodes, bool masked) {
  return masked ? 1 / static_cast<double>(std::max<size_t>(nodes, 2) - 1) : 1;
}

// The units of every noisy answer. Its numbers are whole units already, and cannot overflow.
inline Units NoisyUnits() {
  return {.exponents = {-kNoisyDigits, -kNoisyDigits, -kNoisyDigits}, .peaks = false};
}

// Nothing in a noisy request may make one column's part depend on another's entries.
inline bool KeepsColumnsApart(const NoisyTerms& terms, const SharedModel& model,
                              const Split& split) {
  return model.IsPlain() && model.noise == 0 && split.parts == 1 && terms.IsSound();
}

// `rows` gets 1 / sqrt(n) for each entry. The statistics are 1, the column's mean of z and its mean
// of z^2, each over sqrt(3).
struct NoisyCountAsk {
  static constexpr int kNumber = 8;

  NoisyTerms terms = {};

  AskFields Fields() { return {.noisy = &terms}; }
  static std::optional<Feature> Needs() { return Feature::kNoisySums; }
  bool Suits(const SharedModel& model, const Split& split) const {
    return KeepsColumnsApart(terms, model, split);
  }
  static void Lay(const SharedModel& /*model*/, SumsLayout& layout) {
    layout.magnitude = Magnitude::kClipped;
    layout.row_width = 1;
    layout.statistics = kCountStatistics;
  }
};

// For each entry, b is solved from the column's other entries, and e is the entry's residual in
// deviations, held within kNoisyCap of them. `rows` gets e times (factor_gain b, 1), times that
// row's gains. That is scaled by an s that makes its length 1, unless the residuals are far smaller
// than expected. The statistics are `statistics_gain` times sqrt(n), sqrt(n) times the mean of e^2,
// and for each coefficient its square times s times the count of residuals within the cap.
struct NoisyGradientAsk {
  static constexpr int kNumber = 9;

  NoisyTerms terms = {};
  Matrix gains = {};  // n x 2: for a row's factors, and for its offset

  AskFields Fields() { return {.probe = &gains, .noisy = &terms}; }
  static std::optional<Feature> Needs() { return Feature::kNoisySums; }
  bool Suits(const SharedModel& model, const Split& split) const {
    return KeepsColumnsApart(terms, model, split) && model.offsets && gains.columns() == 2;
  }
  static void Lay(const SharedModel& model, SumsLayout& layout) {
    layout.magnitude = Magnitude::kClipped;
    layout.row_width = model.width();
    layout.statistics = kFirstCurvature + model.width();
  }
};

// For ranking. With w the weights of a column's entries, measured against that column's own values,
// `rows` gets w times the transpose of probe' w, scaled to a length of 1. So a probe of ones gives
// each row's mass. The one statistic is 1.
struct NoisyPowerAsk {
  static constexpr int kNumber = 18;

  NoisyTerms terms = {};
  Matrix probe = {};

  AskFields Fields() { return {.probe = &probe, .noisy = &terms}; }
  static std::optional<Feature> Needs() { return Feature::kNoisyRanking; }
  bool Suits(const SharedModel& model, const Split& split) const {
    return model.facts().weighs_interactions && model.width() == 0 && probe.columns() > 0 &&
           split.parts == 1 && terms.IsSound();
  }
  void Lay(const SharedModel& /*model*/, SumsLayout& layout) const {
    layout.magnitude = Magnitude::kClipped;
    layout.row_width = probe.columns();
    layout.statistics = 1;
  }
};

}  // namespace fedmc
