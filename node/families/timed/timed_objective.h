#pragma once

#include "node/kernel/column_objective.h"

namespace fedmc::node {

// The deviance of each column's residuals as a process in time; see common/model/timing.h.
std::unique_ptr<ColumnObjective> TimedObjectiveOf(const SharedModel& model);

}  // namespace fedmc::node
