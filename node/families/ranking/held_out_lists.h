// A node's entries as the search for a ranking model split them.
#pragma once

#include "common/exchange/request.h"
#include "node/input/table.h"

namespace fedmc::node {

struct RankingSplit {
  SparseColumns fitted;  // with their values
  SparseColumns hits;    // held out, with their weights; as AffordableHits picks them
};

// Of the rows of `table`, withheld or not. It must be unsplit.
RankingSplit SplitForRanking(const Table& table, uint64_t seed);

// The scalars of a ListScoresAsk, whose `weights` the node has solved `b` on.
void AddListScores(const SparseColumns& weights, const Request& request, Matrix b, int threads,
                   Sums& sums);

}  // namespace fedmc::node
