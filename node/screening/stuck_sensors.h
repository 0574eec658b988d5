#pragma once

#include <optional>
#include <string>

#include "node/input/table.h"

namespace fedmc::node {

// Names the variables, which are the lines of `side`, that hold one value throughout, or for far
// longer than they ever do otherwise.
std::optional<std::string> WarningOfStuckSensors(const Table& table, Side side);

}  // namespace fedmc::node
