#pragma once

#include "node/daemon/node_config.h"

namespace fedmc {

// Reads the data, takes part in the center's run for as long as it lasts, and saves the model.
// Call it before the process has other threads: it takes over SIGINT and SIGTERM.
Status RunNode(const NodeConfig& config);

}  // namespace fedmc
