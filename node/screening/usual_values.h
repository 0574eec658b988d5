#pragma once

#include "node/input/table.h"

namespace fedmc::node {

// For each row, the value that says nothing of a person, or NaN: 0 in a level's row. In a table of
// records, a number can be a category too, so it is the value that most have, or else 0.
// `data` has some of the entries of `table`, and `levels` are as VariablesOfLevels gives them.
std::vector<double> UsualValues(const SparseColumns& data, const Table& table,
                                const std::vector<uint32_t>& levels, bool of_values);

}  // namespace fedmc::node
