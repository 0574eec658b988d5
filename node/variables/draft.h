#pragma once

#include "node/input/table.h"

namespace fedmc::node {

// What each variable seems to be, from its values and its name. It has their missing codes, which
// need not have been taken out. docs/variables.md gives the rules.
Codebook DraftCodebook(const TableView& table);
Codebook DraftCodebook(const TableView& table, Side side);

// The same from some hundred values of each of the first lines of `side`, as they stand. That is
// enough for a warning.
Codebook SketchCodebook(const TableView& table, Side side);

// One draft for the variables that several parties share as rows. A scale stays only if all have
// it, and a category gets the levels of all.
void AgreeOnDrafts(std::span<Table> tables);

// So that a series is not upset by a draft that wavers, a drafted variable of `table` keeps the
// scale that it had, if that can take its values; and its words keep their codes.
void KeepEncodings(const Codebook& earlier, Table& table);

// The numbers of the rows in order of time, if their ids spell dates; and otherwise as they stand.
std::vector<uint32_t> RowsInOrder(const Ids& row_ids, const FieldOrder& order);

}  // namespace fedmc::node
