#pragma once

#include "node/model/model.h"

namespace fedmc {

// Does what only the node can, once `model` has its shared part and B: measures the short rows,
// fits the withheld ones, and notes the lines that have no entries. `data` is unsplit, screened and
// transformed, and has the entries of all rows.
void FinishLocally(const SparseColumns& data, Model& model);

}  // namespace fedmc
