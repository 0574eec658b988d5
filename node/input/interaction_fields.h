// Files of purchases, plays or clicks, in which no field need be a value.
#pragma once

#include <optional>

#include "node/input/field_names.h"
#include "node/input/layout.h"

namespace fedmc::node {

// If the header names a row and a column but no value: the two alone, or with the one field that
// could be a count. Empty if the header is not of that kind. If it `weighs_events`, only a field
// that is named like a count can be one.
std::optional<StatusOr<Layout>> FindInteractions(const Sample& sample, const ValueParser& values,
                                                 bool for_ranking, bool weighs_events);

// FindNamedRoles, but a "Row ID" that only numbers the lines yields to a field of items.
NamedRoles RolesIn(const Sample& sample, const ValueParser& values);

// Whether a long file, whose `positions` nothing has named, has the times of purchases or clicks
// where its values would be. Fails, naming --fields, if they could be either.
StatusOr<bool> HasTimesForValues(const Sample& sample, const ValueParser& values,
                                 const std::vector<uint32_t>& positions, const LayoutHints& hints,
                                 bool for_ranking);

// Whether the first record has a name, and no time, in a field of times.
bool TopNamesTimes(const Sample& sample, const ValueParser& values, size_t field);

}  // namespace fedmc::node
