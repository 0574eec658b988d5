#pragma once

#include "node/kernel/column_objective.h"

namespace fedmc::node {

// The loss of common/model/shared_model.h.
std::unique_ptr<ColumnObjective> SquaredErrorObjectiveOf(const SharedModel& model);

}  // namespace fedmc::node
