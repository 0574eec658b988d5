#pragma once

#include "common/exchange/ask.h"
#include "common/model/shared_model.h"
#include "common/sums/split.h"

namespace fedmc {

// How many nodes' entries have no values, and how many nodes' are all 1.
inline constexpr Scalar kValuelessNodes("valueless_nodes");
inline constexpr Scalar kAllOnesNodes("all_ones_nodes");
// How many nodes hold out their latest entries.
inline constexpr Scalar kLatestNodes("latest_nodes");

// They take the places of three scalars that a count leaves at zero, as release 1.0.0 still does.
inline void LayCounts(size_t row_width, SumsLayout& layout) {
  static_assert(kScalars[5] == &Sums::penalty && kScalars[6] == &Sums::uncertainty &&
                kScalars[8] == &Sums::test_squared_error);
  layout.magnitude = Magnitude::kCounts;
  layout.row_width = row_width;
  layout.scalars[5] = kValuelessNodes;
  layout.scalars[6] = kAllOnesNodes;
  layout.scalars[8] = kLatestNodes;
}

// `rows` gets each row's count of all entries and of those in `solve`; the scalars get the moments
// of z. For ranking, an entry counts as its weight in kWeightSteps.
struct CensusAsk {
  static constexpr int kNumber = 1;

  static AskFields Fields() { return {}; }
  static std::optional<Feature> Needs() { return std::nullopt; }
  static bool Suits(const SharedModel& model, const Split& /*split*/) {
    return model.weighted == Side::kNone;
  }
  static void Lay(const SharedModel& /*model*/, SumsLayout& layout) { LayCounts(2, layout); }
};

// `rows` gets each row's count of entries, and the scalars that of entries and of columns. No value
// enters it, so it may come before any row is withheld.
struct CountAsk {
  static constexpr int kNumber = 7;

  static AskFields Fields() { return {}; }
  static std::optional<Feature> Needs() { return Feature::kWithheldRows; }
  static bool Suits(const SharedModel& model, const Split& /*split*/) {
    return model.treatment == model.treatment.ForCounting() && model.cap == 0 &&
           model.weighted == Side::kNone;
  }
  static void Lay(const SharedModel& /*model*/, SumsLayout& layout) { LayCounts(1, layout); }
};

}  // namespace fedmc
