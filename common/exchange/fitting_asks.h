#pragma once

#include "common/exchange/ask.h"
#include "common/model/shared_model.h"
#include "common/sums/split.h"

namespace fedmc {

// Solves for B. `rows` gets the gradient of (squared_error + penalty + uncertainty) / 2 in `u`.
struct GradientAsk {
  static constexpr int kNumber = 3;

  bool second_moments = false;  // also sum `curvature` and `moments`
  // This is the chosen model, and it has never seen `test`. A node keeps it, to tell later how good
  // its predictions are.
  bool review = false;
  // If set, the node holds the B that it solves for, under this number.
  std::optional<uint32_t> held_version = std::nullopt;

  AskFields Fields() {
    return {.second_moments = &second_moments, .review = &review, .held_version = &held_version};
  }
  std::optional<Feature> Needs() const {
    return review ? std::optional(Feature::kTreatedValues) : std::nullopt;
  }
  bool Suits(const SharedModel& model, const Split& split) const {
    return (model.IsPlain() && !review) || (!held_version && split.solve == split.score);
  }
  // Under row weights there is one more column: each row's weighted sum of e (z - o), from which
  // the center gets the gradient in the row's weight.
  void Lay(const SharedModel& model, SumsLayout& layout) const {
    layout.row_width = model.width() + (model.weighted == Side::kRows ? 1 : 0);
    layout.order = second_moments ? model.width() : 0;
  }
};

// `rows` gets E E' Q, for the residuals E and the probe Q. With a model of width 0, E is Y. For
// ranking, E has the entries' weights, each over the root of its column's mass.
struct PowerAsk {
  static constexpr int kNumber = 2;

  Matrix probe = {};  // n x any

  AskFields Fields() { return {.probe = &probe}; }
  static std::optional<Feature> Needs() { return std::nullopt; }
  static bool Suits(const SharedModel& model, const Split& split) {
    return model.weighted == Side::kNone && (split.solve == split.score || model.IsPlain());
  }
  void Lay(const SharedModel& /*model*/, SumsLayout& layout) const {
    layout.magnitude = Magnitude::kProduct;
    layout.row_width = probe.columns();
  }
};

// How much the residuals of each line vary. The scalars get that of the columns. `rows` gets the
// sums of e and of e^2 in the rows that are marked with a 1.
struct SpreadsAsk {
  static constexpr int kNumber = 6;

  Matrix marks = {};  // n x 1, or empty

  AskFields Fields() { return {.probe = &marks}; }
  static std::optional<Feature> Needs() { return Feature::kTreatedValues; }
  bool Suits(const SharedModel& model, const Split& split) const {
    return model.weighted == Side::kNone && split.solve == split.score && marks.columns() <= 1;
  }
  void Lay(const SharedModel& /*model*/, SumsLayout& layout) const {
    layout.magnitude = Magnitude::kSpread;
    layout.row_width = 2 * marks.columns();
  }
};

}  // namespace fedmc
