#pragma once

#include "common/exchange/ask.h"
#include "common/model/kind.h"
#include "common/model/shared_model.h"
#include "common/sums/split.h"

namespace fedmc {

// Those of the methods that keep B at the nodes.

inline bool SuitsHeldColumns(const SharedModel& model, std::optional<uint32_t> version) {
  return version && model.noise == 0 && model.IsPlain();
}

// As GradientAsk, with the B that the node holds. Version 0 is B = 0.
struct HeldGradientAsk {
  static constexpr int kNumber = 4;

  std::optional<uint32_t> version = std::nullopt;
  bool second_moments = false;

  AskFields Fields() { return {.second_moments = &second_moments, .held_version = &version}; }
  static std::optional<Feature> Needs() { return std::nullopt; }
  bool Suits(const SharedModel& model, const Split& /*split*/) const {
    return SuitsHeldColumns(model, version);
  }
  void Lay(const SharedModel& model, SumsLayout& layout) const {
    layout.row_width = model.width();
    layout.order = second_moments ? model.width() : 0;
  }
};

// Makes the next version of the held B: each column becomes [b, U' e] times `mixing`, with e from
// the last HeldGradientAsk. The model has no rows.
struct StepColumnsAsk {
  static constexpr int kNumber = 5;

  std::optional<uint32_t> version = std::nullopt;
  Matrix mixing = {};        // 2 rank x rank
  double column_radius = 0;  // that a column is clipped to, or 0

  AskFields Fields() {
    return {.held_version = &version, .mixing = &mixing, .column_radius = &column_radius};
  }
  static std::optional<Feature> Needs() { return std::nullopt; }
  bool Suits(const SharedModel& model, const Split& /*split*/) const {
    return SuitsHeldColumns(model, version);
  }
  static void Lay(const SharedModel& /*model*/, SumsLayout& /*layout*/) {}
};

}  // namespace fedmc
