#pragma once

#include "node/input/table.h"

namespace fedmc::node {

// A node's entries as the search for a ranking model split them.
struct RankingSplit {
  SparseColumns fitted;    // with their values
  SparseColumns held_out;  // the same
  SparseColumns hits;      // those with their weights, as AffordableHits picks them
  // As in Table: the lines of `fitted`; and, if the latest are held out, all the others.
  SparseColumns times = {};
  SparseColumns later_times = {};
};

// Of the rows of `table`, withheld or not. It must be unsplit.
RankingSplit SplitForRanking(const Table& table, uint64_t seed);

}  // namespace fedmc::node
