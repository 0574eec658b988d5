#pragma once

#include "common/exchange/request.h"
#include "node/model/model.h"
#include "node/model/workspace.h"

namespace fedmc::node {

// The answer to a GroupScoresAsk. `factors` has been solved on the request's fitted entries.
Sums ScoreGroups(const Request& request, const Model& factors, Workspace& work);

}  // namespace fedmc::node
