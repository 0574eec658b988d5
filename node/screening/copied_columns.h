#pragma once

#include <optional>
#include <string>

#include "node/input/table.h"

namespace fedmc::node {

// Names the columns that have the very same entries as an earlier one, where those are too many
// and too unusual for chance. It takes time in proportion to the entries, which must be unsplit.
std::optional<std::string> WarningOfCopies(const Table& table);

}  // namespace fedmc::node
