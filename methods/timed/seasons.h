#pragma once

#include <optional>
#include <span>
#include <vector>

#include "common/base/matrix.h"

namespace fedmc::methods {

// The lengths of up to two seasons, in the units of `times`, the shorter first. They come from
// `period`, in rows; from the calendar, if the times are `dated`; and from the repeats in
// `factors`, which has a row for each time, and columns as large as they matter. A season that is
// none does no harm: it gets no weight.
std::vector<double> FindSeasons(std::span<const double> times, bool dated,
                                std::optional<int> period, const Matrix& factors);

// How many of `times` a stretch of `length` usually holds.
size_t RowsInASeason(std::span<const double> times, double length);

}  // namespace fedmc::methods
