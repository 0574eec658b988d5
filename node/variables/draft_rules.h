#pragma once

#include <span>

#include "node/data/codebook.h"

namespace fedmc::node {

// Gives `variable`, which has its name, the type, the bounds and the scale that its `values`
// suggest. They have no missing code among them, and may be `in_order` of time.
void JudgeVariable(std::span<const double> values, bool in_order, Variable& variable);

}  // namespace fedmc::node
