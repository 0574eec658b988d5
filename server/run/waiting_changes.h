#pragma once

#include "methods/seam/federation.h"
#include "server/run/center_config.h"

namespace fedmc::server {

// Takes one round, and returns which changes of each of `rows` rows wait for `fewest` columns to
// have some. It tells the log how many those are.
StatusOr<std::vector<Waiting>> FindWaitingChanges(const CenterConfig& config, size_t rows,
                                                  int fewest, methods::Federation& federation);

}  // namespace fedmc::server
