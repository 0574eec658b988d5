#pragma once

#include <span>

#include "node/data/codebook.h"

namespace fedmc::node {

// Gives `variable`, which has its name, the type, the bounds and the scale that its `values`
// suggest. They have no missing code among them, and may be `in_order` of time.
void JudgeVariable(std::span<const double> values, bool in_order, Variable& variable);

// Whether so many values are the steps of a scale.
inline bool IsAScale(size_t distinct, size_t count) {
  constexpr size_t kMostSteps = 12;
  return distinct > 1 && distinct <= kMostSteps && 4 * distinct <= count;
}

bool IsNamedLikeAScale(std::string_view name);

// For a variable that has `below` and `above` limits beside its `measured` values.
void JudgeCensored(std::vector<double> measured, std::span<const double> below,
                   std::span<const double> above, Variable& variable);

}  // namespace fedmc::node
