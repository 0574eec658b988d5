#pragma once

#include <optional>
#include <vector>

#include "node/lists/ranking_split.h"
#include "node/model/model.h"

namespace fedmc::node {

// Which rows are rising at the other parties. A small shop sees too few sales to tell that for
// itself.
struct PeersTrend {
  std::vector<double>
      logs;  // for each row: its latest popularity there, over what its earlier one would give
  double power = 0;  // with which a list's scores take it
};

// It needs no new sum: the popularity in `blind` lacks every party's latest entries, and that in
// `final_model` has them. Empty unless this node's own latest entries follow the trend beyond
// chance.
std::optional<PeersTrend> FindPeersTrend(const Model& final_model, const Model& blind,
                                         const RankingSplit& split);

}  // namespace fedmc::node
