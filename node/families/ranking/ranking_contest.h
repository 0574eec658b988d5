#pragma once

#include "node/model/contest.h"

namespace fedmc::node {

// Family::Compare, by the lists.
StatusOr<std::optional<ModelScores>> ScoreRankings(const Contest& contest);

}  // namespace fedmc::node
