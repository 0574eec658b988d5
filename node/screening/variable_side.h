#pragma once

#include "node/input/table.h"

namespace fedmc::node {

// Whether the rows are dates or times, by the first of them.
bool HasDatedRows(const TableView& table);

// The side whose lines are variables: a table's fields, or the series of a long file. It is kNone
// if all values are of one, as ratings are.
Side SideOfVariables(const TableView& table);

}  // namespace fedmc::node
