#pragma once

#include <algorithm>

#include "common/exchange/ask.h"
#include "common/model/shared_model.h"
#include "common/sums/split.h"

namespace fedmc {

// Solves for B under a timed model's shape. `moments` gets one row: for each of `shapes`, by how
// much the deviance of the residuals is above that under the model's.
struct ShapesAsk {
  static constexpr int kNumber = 10;

  TrialShapes shapes{};

  AskFields Fields() { return {.shapes = &shapes}; }
  static std::optional<Feature> Needs() { return Feature::kOrderedRows; }
  bool Suits(const SharedModel& /*model*/, const Split& split) const {
    return split.solve == split.score && std::ranges::all_of(shapes, IsShape);
  }
  static void Lay(const SharedModel& /*model*/, SumsLayout& layout) {
    layout.magnitude = Magnitude::kSpread;
    layout.statistics = kTrialShapes;
  }
};

}  // namespace fedmc
