#pragma once

#include "server/resume/checkpoint.h"
#include "server/run/center_config.h"

namespace fedmc::server {

// Writes summary.json for a finished run.
Status WriteSummary(const CenterConfig& config, const RunState& state);

// Says on stderr what was chosen, and warns if the fit was cut off.
void AnnounceResult(const CenterConfig& config, const RunState& state);

}  // namespace fedmc::server
