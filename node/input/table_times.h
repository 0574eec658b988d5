// Builds and keeps the order of Table::times.
#pragma once

#include "node/input/entry_list.h"

namespace fedmc::node {

// With `of_interactions`, a line whose value is 0 or less gets no item.
SparseColumns TimesByColumn(const EntryList& list, bool of_interactions, size_t threads);

// Puts each cell's times in order. The columns must be sorted by row.
void SortTimesOfCells(SparseColumns& times);

}  // namespace fedmc::node
