#pragma once

#include "node/model/contest.h"

namespace fedmc::node {

// Family::Compare, by the errors.
StatusOr<std::optional<ModelScores>> ScoreValues(const Contest& contest, const ScorerOpener& open);

}  // namespace fedmc::node
