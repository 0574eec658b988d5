#pragma once

#include "node/input/entry_list.h"

namespace fedmc::node {

// Warns of rows and columns that are well formed, but may not be what was meant.
void WarnOfOddIds(const Table& table, ReadReport& report);

}  // namespace fedmc::node
