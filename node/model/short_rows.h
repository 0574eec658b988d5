#pragma once

#include "node/model/model.h"

namespace fedmc {

// Gives each row that the federation left unmeasured the level and the spread of this node's own
// entries in `parts`, or those of all values if it has none. Returns those rows.
std::vector<uint32_t> MeasureShortRows(const SparseColumns& data, PartRange parts,
                                       SharedModel& shared);

}  // namespace fedmc
