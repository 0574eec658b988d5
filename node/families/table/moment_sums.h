#pragma once

#include "common/exchange/request.h"
#include "node/model/workspace.h"

namespace fedmc::node {

// The answer to a ComponentWeightsAsk or to a ComponentMomentsAsk. One pass gives both, so `work`
// keeps the second for the request that follows.
Sums SumComponents(const Request& request, Workspace& work);

}  // namespace fedmc::node
