// How good lists are, beside those of the most popular rows.
#pragma once

#include "node/lists/recommender.h"

namespace fedmc::node {

// Of one list, or the mean of those of several.
struct ListScore {
  double ndcg = 0;
  double recall = 0;
  double compared_ndcg = 0;
  double popular_ndcg = 0;
  double popular_recall = 0;
};

struct ListLengths {
  size_t reported = kReportedListLength;
  size_t compared = 0;  // for `compared_ndcg`, if that is wanted
};

// One for each column that has any of `hits`, whose values are their gains. It is unsplit. The
// popular rows are the shared or the recent ones, whichever do better over all.
std::vector<ListScore> ScoreLists(const Recommender& recommender, const SparseColumns& hits,
                                  ListLengths lengths, int threads);

ListScore MeanOf(const std::vector<ListScore>& scores);

// The held-out entries of `weights`, of only as many columns as can be scored against all `rows` at
// a cost that follows the entries.
SparseColumns AffordableHits(const SparseColumns& weights, PartRange held_out, size_t rows);

}  // namespace fedmc::node
