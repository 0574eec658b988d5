// What a node will run out of, and how it tells its operator and their monitoring.
#pragma once

#include "common/files/event_log.h"
#include "node/daemon/node_config.h"

namespace fedmc::node {

// Logs each limit that is near: the certificates' and, if there is a `series`, policy.max_rounds.
void WarnOfLimits(const NodeConfig& config, const Path& series, const EventLog& events);

// Writes `metrics_file`, if there is one, from what `config.out` holds. `has_failed` is as in
// DaemonGauges.
void WriteNodeMetrics(const NodeConfig& config, bool has_failed);

}  // namespace fedmc::node
