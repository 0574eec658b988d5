#pragma once

#include "server/run/center_config.h"

namespace fedmc {

// Starts or resumes the run in config.out, and hands the final model to the nodes. Call it before
// the process has other threads: it takes over SIGINT and SIGTERM.
Status RunCenter(CenterConfig config);

}  // namespace fedmc
