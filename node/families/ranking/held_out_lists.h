// How a node scores a candidate of the search for a ranking model.
#pragma once

#include "common/exchange/request.h"
#include "node/input/table.h"

namespace fedmc::node {

// The scalars of a ListScoresAsk, whose `weights` the node has solved `b` on.
void AddListScores(const SparseColumns& weights, const Request& request, Matrix b, int threads,
                   Sums& sums);

}  // namespace fedmc::node
