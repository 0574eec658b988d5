#pragma once

#include <memory>

#include "node/model/scorer.h"
#include "node/query/node_result.h"

namespace fedmc::cli {

// A node's two models, each under its local stage, and fitted to the same entries of the node.
struct Rivals {
  std::shared_ptr<const node::Scorer> federated;
  std::shared_ptr<const node::Scorer> alone;
};

// The federated one is the node's own, as it stands.
StatusOr<Rivals> RivalsOnAllEntries(const node::NodeResult& node);

// `blind` is the node's model as it was when it had seen only those `entries`, at those `times`.
// Both stages are learned from them afresh, so the other entries choose no weight.
StatusOr<Rivals> RivalsOn(node::SparseColumns entries, node::SparseColumns times, node::Model blind,
                          const node::NodeResult& node);

}  // namespace fedmc::cli
