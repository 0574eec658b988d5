#pragma once

#include <functional>

#include "node/daemon/node_config.h"

namespace fedmc::node {

// Takes part in the center's next run, in the series in `config.out`; with `stay`, in every one.
// Then a run that fails only leaves the node waiting, and it ends only if the center turns it away,
// or if it has never had a run and finds no center that it can trust.
Status TakePartInSeries(const NodeConfig& config,
                        const std::function<StatusOr<NodeConfig>()>& reload);

}  // namespace fedmc::node
