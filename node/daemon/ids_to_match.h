#pragma once

#include "fedmc/v1/center.pb.h"
#include "node/input/table.h"

namespace fedmc::node {

// The distinct ids of the rows that have entries, with times spelt as every node spells them. Fails
// if the dates are unclear, and otherwise notes in `table` how they are read.
StatusOr<Ids> IdsToMatch(v1::RowsRound::Spelling spelling, Table& table);

}  // namespace fedmc::node
