#pragma once

#include <functional>

#include "node/daemon/node_config.h"
#include "node/daemon/run_terms.h"

namespace fedmc::node {

inline constexpr size_t kInstanceBytes = 16;

// Takes part in one run, in `config.out`, until its model is saved or trying cannot help.
// `instance` is as in Hello. If the fault is this node's, the center is told that it has left.
Status TakePartInRun(const NodeConfig& config, const std::string& instance, const RunTerms& terms);

// One run, or runs of a series. `reload` gives the config as it is now.
Status RunNode(const NodeConfig& config, const std::function<StatusOr<NodeConfig>()>& reload);

}  // namespace fedmc::node
