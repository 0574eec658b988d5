#pragma once

#include <optional>

#include "node/local/learning/peers_trend.h"
#include "node/local/stage.h"

namespace fedmc::node {

// What one node has to learn a stage from.
struct StageTask {
  const Model& model;
  std::optional<Model> blind;  // as it was before it saw the held-out entries, if the run kept that
  Table& table;                // that `model` was fitted to. It is unsplit, and is left so
  RowDescriptions descriptions = {};
  bool has_peers = true;  // or else the model is already the node's own
  int threads = 1;
  // In a refresh: what the last run showed of it, which today's entries cannot. Its power may be 0.
  std::optional<PeersTrend> known_trend = std::nullopt;

  // Without a blind model, any split will do but the one that may have made `table`.
  uint64_t Seed() const { return blind ? blind->seed : model.seed + 1; }
};

}  // namespace fedmc::node
