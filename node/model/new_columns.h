// Solving for columns after a run, from entries that it did not have.
#pragma once

#include "node/kernel/kernel.h"
#include "node/model/model.h"

namespace fedmc {

struct SolvedColumns {
  ColumnFits fits;
  SparseColumns treated;  // what they were solved on
};

// Solves for the columns of `table`, which has the rows of `model`, as the node of `sibling` would:
// one of the model's columns, or kUnknownId for the first node. Warns of values that it sets aside.
StatusOr<SolvedColumns> SolveColumns(const Model& model, const Table& table, uint32_t sibling);

// One column's entries with the `added` ones, which add to those of their rows or replace them.
void AppendMerged(const SparseColumns& held, EntryRange held_range, const SparseColumns& added,
                  EntryRange added_range, bool adds_up, SparseColumns& merged);

}  // namespace fedmc
