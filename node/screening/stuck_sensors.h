#pragma once

#include <optional>
#include <string>

#include "node/input/table.h"

namespace fedmc::node {

// Names the variables that hold one value throughout, or for far longer than they ever do
// otherwise.
std::optional<std::string> WarningOfStuckSensors(const Table& table);

}  // namespace fedmc::node
