// The withheld rows, fitted at the node from its own entries. docs/withheld-rows.md has the model.
#pragma once

#include "node/kernel/kernel.h"
#include "node/model/model.h"

namespace fedmc::node {

// Here `data` is unsplit, screened and transformed, and has the entries of all rows.

// Solves each column on the rows that are shared.
ColumnFits SolveOnSharedRows(const SparseColumns& data, const SharedModel& shared, Kernel& kernel);

// Fills the withheld rows of a model that was so solved, and lets their entries move the column
// offsets. A row with no entry here gets what those with entries have in common. Sets
// `withheld_errors`.
void FitOwnRows(const SparseColumns& data, Model& model);

}  // namespace fedmc::node
