// The requests that fit a Mixture.
#pragma once

#include <algorithm>

#include "common/exchange/ask.h"
#include "common/model/shared_model.h"
#include "common/sums/split.h"

namespace fedmc {

inline constexpr Scalar kPeople("people");
inline constexpr Scalar kReturningPeople("returning_people");  // who have several visits
inline constexpr Scalar kCensoredEntries("censored_entries");

// What all of these have in common. Each answer is one row of statistics.
struct TableAsk {
  static AskFields Fields() { return {}; }
  static std::optional<Feature> Needs() { return Feature::kMixtures; }
  static bool Suits(const SharedModel& model, const Split& split) {
    return model.mixture.members.rows() > 0 && split.solve == split.score;
  }

 protected:
  static void LayStatistics(size_t count, SumsLayout& layout) {
    layout.magnitude = Magnitude::kSpread;
    layout.statistics = count;
  }
};

// Each variable's level and spread at a typical site. A site's weight is its count of entries, less
// the more its spread differs from the mixture's. One with few entries gives only the counts.
struct SiteUnitsAsk : TableAsk {
  static constexpr int kNumber = 12;
  // For each variable: the people who have it, or that level; those who have it at several visits;
  // the weights, and the weighted means in the mixture's units; and the same for the logarithm of
  // the ratio of the spreads.
  enum Statistic : size_t {
    kHolders,
    kRepeaters,
    kMeanWeights,
    kMeans,
    kSpreadWeights,
    kSpreads,
    kStatistics
  };

  double tolerance = 0;  // the logarithm of the ratio at which a weight is a quarter

  AskFields Fields() { return {.column_radius = &tolerance}; }
  bool Suits(const SharedModel& model, const Split& split) const {
    return !model.mixture.empty() && split.solve == split.score && tolerance > 0;
  }
  static void Lay(const SharedModel& model, SumsLayout& layout) {
    LayStatistics(kStatistics * model.mixture.size(), layout);
    layout.scalars.insert(layout.scalars.end(), {kPeople, kReturningPeople, kCensoredEntries});
  }
};

// For each pair of variables, as a triangle: the people who have both in one record. No value
// enters it but the levels.
struct PairCountsAsk : TableAsk {
  static constexpr int kNumber = 13;

  static bool Suits(const SharedModel& model, const Split& split) {
    return !model.mixture.empty() && split.solve == split.score;
  }
  static void Lay(const SharedModel& model, SumsLayout& layout) {
    layout.magnitude = Magnitude::kCounts;
    layout.statistics = TriangleSize(model.mixture.size());
  }
};

// How many people each component rests on.
struct ComponentWeightsAsk : TableAsk {
  static constexpr int kNumber = 14;
  // For each component, over the people: the probability of belonging to it; the weight in its
  // moments; and the square of that weight.
  enum Statistic : size_t { kBelonging, kWeights, kSquares, kStatistics };

  static void Lay(const SharedModel& model, SumsLayout& layout) {
    LayStatistics(kStatistics * model.mixture.components.rows(), layout);
  }
};

// Where each sum stands in the answer to a ComponentMomentsAsk.
struct MomentsLayout {
  // For each variable, over the sites that have enough entries in it: 1, the offset, the square of
  // the log-likelihood's slope in it, and that square's expected value. A last line has the same
  // for the case mix.
  enum SiteStatistic : size_t { kSites, kOffsets, kSlopeSquares, kExpected, kSiteStatistics };

  explicit MomentsLayout(const Mixture& mixture)
      : variables(mixture.size()),
        component_size(1 + variables + TriangleSize(variables)),
        within_size(mixture.HasVisits() ? 1 + TriangleSize(variables) : 0),
        within_start(component_size * mixture.components.rows()),
        sites_start(within_start + within_size * mixture.members.rows()) {}

  // The weight, then the first and the second moments about the component's mean.
  size_t OfComponent(size_t c) const { return c * component_size; }
  // The degrees of freedom, then the scatter of people's visits about their own means.
  size_t OfMember(size_t i) const { return within_start + i * within_size; }
  size_t OfSites(size_t variable) const { return sites_start + variable * kSiteStatistics; }
  size_t size() const { return OfSites(variables + 1); }

  size_t variables;
  size_t component_size;
  size_t within_size;
  size_t within_start;
  size_t sites_start;
};

// The expected moments of the completed records, for one turn of expectation-maximisation.
struct ComponentMomentsAsk : TableAsk {
  static constexpr int kNumber = 15;

  std::vector<uint32_t> closed =
      {};  // components that rest on too few people, whom the others then take

  AskFields Fields() { return {.closed = &closed}; }
  bool Suits(const SharedModel& model, const Split& split) const {
    return TableAsk::Suits(model, split) && std::ranges::all_of(closed, [&](uint32_t c) {
             return c < model.mixture.components.rows();
           });
  }
  static void Lay(const SharedModel& model, SumsLayout& layout) {
    LayStatistics(MomentsLayout(model.mixture).size(), layout);
  }
};

// How each group of members, and U b, predict the entries in `test`.
struct GroupScoresAsk : TableAsk {
  static constexpr int kNumber = 16;
  static constexpr size_t kRivals = kMostMixtureGroups + 1;  // U b is the last
  // The products of the rivals' errors; then for each group, the amount by which its log density
  // exceeds the first group's, and the square of that.
  static constexpr size_t kLeads = kRivals * kRivals;
  static constexpr size_t kLeadSquares = kLeads + kMostMixtureGroups;

  bool review = false;  // as in GradientAsk

  AskFields Fields() { return {.review = &review}; }
  static void Lay(const SharedModel& /*model*/, SumsLayout& layout) {
    LayStatistics(kLeadSquares + kMostMixtureGroups, layout);
  }
};

}  // namespace fedmc
