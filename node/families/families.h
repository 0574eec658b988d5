#pragma once

#include "node/model/family.h"
#include "node/model/model.h"

namespace fedmc::node {

// The families of models, and how a node finds the one that it needs.

const Family& FamilyOf(const Model& model);
// For what all the families of a kind share.
const Family& FamilyOf(ModelKind kind);
// Null if no family answers such a request.
const Family* FamilyToAnswer(const Request& request);

// An ObjectiveMaker for any model.
std::unique_ptr<ColumnObjective> ObjectiveOf(const SharedModel& model);

}  // namespace fedmc::node
