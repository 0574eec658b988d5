// A run that a node makes by itself, from the model in use and today's data.
#pragma once

#include <vector>

#include "node/daemon/node_config.h"

namespace fedmc::node {

// `config.out` is a node's folder or that of `fedmc run`. The latter takes the place of
// `config.data` from `files`: one, whose columns go to the nodes that have them, or one for each
// node. Each model goes into use only if all pass their checks. Returns whether they did.
// With `only_if_changed`, data that the last refresh had too leaves no trace.
StatusOr<bool> Refresh(const NodeConfig& config, const std::vector<std::string>& files,
                       bool only_if_changed = false);

// Whether a staying node should refresh the series in `config.out` now.
bool IsRefreshDue(const NodeConfig& config);

}  // namespace fedmc::node
