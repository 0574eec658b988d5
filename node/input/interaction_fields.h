// Files of purchases, plays or clicks, in which no field need be a value.
#pragma once

#include <optional>

#include "node/input/field_names.h"
#include "node/input/layout.h"

namespace fedmc {

// If the header names a row and a column but no value: the two alone, or with the one field that
// could be a count. Empty if the header is not of that kind.
std::optional<StatusOr<Layout>> FindInteractions(const Sample& sample, const ValueParser& values,
                                                 bool for_ranking);

// FindNamedRoles, but a "Row ID" that only numbers the lines yields to a field of items.
NamedRoles RolesIn(const Sample& sample, const ValueParser& values);

enum class Moments { kNone, kPerhaps, kCertain };

// Whether a field says when each line happened: for certain if it holds dates, and perhaps if its
// numbers are all seconds or milliseconds since 1970, of our time. The first record is not read.
Moments MomentsIn(const Sample& sample, const ValueParser& values, size_t field);

}  // namespace fedmc
