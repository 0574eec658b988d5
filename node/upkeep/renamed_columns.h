#pragma once

#include "node/input/table.h"

namespace fedmc::node {

// For each column of `earlier`, the id that it has `today`, or one that no column has today if it
// has gone. Ids may have been changed or given to others, as the numbers of lines are, so the
// entries count for more. Both are unsplit, and have the same rows.
Ids IdsToday(const Table& earlier, const Table& today);

}  // namespace fedmc::node
