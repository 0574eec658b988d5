#pragma once

#include <string>
#include <vector>

#include "node/input/table.h"

namespace fedmc::node {

// A warning for each number that seems to stand for "missing", such as -999 or 99. Each names a
// cell and the --missing that settles it.
std::vector<std::string> WarningsOfSentinels(const Table& table);

}  // namespace fedmc::node
