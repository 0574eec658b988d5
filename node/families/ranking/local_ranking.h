#pragma once

#include "node/model/model.h"

namespace fedmc::node {

// Does what only the node can, once `model` has the center's ranking model: solves for B, fits the
// withheld rows, and notes the lines that have no entries. `totals` is unsplit, and has the values
// of all rows.
void FinishRanking(const SparseColumns& totals, int threads, Model& model);

}  // namespace fedmc::node
