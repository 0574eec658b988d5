#pragma once

#include "common/base/matrix.h"
#include "methods/private/shrinkage.h"

namespace fedmc::methods {

// How a column should spread its length of 1 over its rows, so that `budget` leaves the least error
// over the entries: a gain for each row's `rank` factors, and one for its offset. A popular row is
// measured well with little, and a rare one not even with much. The squares of a typical entry's
// gains add up to 1.
Matrix PlanRowGains(const RowMasses& rows, size_t rank, double budget);

}  // namespace fedmc::methods
