#pragma once

#include "node/kernel/column_objective.h"

namespace fedmc::node {

// The loss of common/model/ranking.h.
std::unique_ptr<ColumnObjective> RankingObjectiveOf(const SharedModel& model);
// The same with the popularity of `terms`.
std::unique_ptr<ColumnObjective> RankingObjectiveWith(const SharedModel& model,
                                                      const Ranking& terms);

}  // namespace fedmc::node
