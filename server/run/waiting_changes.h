#pragma once

#include "methods/seam/federation.h"
#include "server/run/center_config.h"

namespace fedmc::server {

// Takes one round, and returns which changes of each of `rows` rows wait for `fewest` columns to
// have some. It tells the log how many those are.
StatusOr<std::vector<Waiting>> FindWaitingChanges(const CenterConfig& config, size_t rows,
                                                  int fewest, methods::Federation& federation);

// After each total of entries whose changes wait. The next run of the series tells the nodes.
Status NoteSummedRun(const CenterConfig& config, const std::string& run_id);

}  // namespace fedmc::server
