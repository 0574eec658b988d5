#pragma once

#include "common/model/shared_model.h"
#include "node/data/sparse_columns.h"

namespace fedmc::node {

// Gives each row that the federation left unmeasured the level and the spread of this node's own
// entries in `parts`, or those of all values if it has none. Returns those rows.
std::vector<uint32_t> MeasureShortRows(const SparseColumns& data, PartRange parts,
                                       SharedModel& shared);

}  // namespace fedmc::node
