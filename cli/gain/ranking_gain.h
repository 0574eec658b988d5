// Whether joining helped a node's lists.
#pragma once

#include <optional>

#include "node/model/predictor.h"
#include "node/ranking/list_scores.h"

namespace fedmc {

struct RankingGain {
  // Both on the same columns and hits.
  ListScore federated;
  ListScore alone;
  size_t columns = 0;
  bool beyond_chance = false;  // as in Gain
};

// Of the node whose folder it is: on the liked entries of `test`, or if that is null on those that
// the run held out.
StatusOr<RankingGain> MeasureRankingGain(const Path& folder, const Table* test,
                                         std::optional<double> liked);

}  // namespace fedmc
