// Whether joining helped a node's lists.
#pragma once

#include <optional>

#include "node/lists/list_scores.h"

namespace fedmc::cli {

struct RankingGain {
  // Both on the same columns and hits.
  node::ListScore federated;
  node::ListScore alone;
  size_t columns = 0;
  bool beyond_chance = false;  // as in Gain
  bool by_time = false;
};

// Of the node whose folder it is: on the liked entries of `test`, or if that is null on those that
// the run held out.
StatusOr<RankingGain> MeasureRankingGain(const Path& folder, const node::Table* test,
                                         std::optional<double> liked);

}  // namespace fedmc::cli
