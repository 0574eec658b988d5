#pragma once

#include "node/input/table.h"

namespace fedmc::node {

// For each column of `earlier`, the id that it has `today`, or one that no column has today if it
// has gone. A column that has lost its id is found by its entries, which may have grown; and so is
// any whose id is only the number of its line. Both are unsplit, and have the same rows.
Ids IdsToday(const Table& earlier, const Table& today);

}  // namespace fedmc::node
