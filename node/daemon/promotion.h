#pragma once

#include "common/files/event_log.h"
#include "node/daemon/data_choice.h"

namespace fedmc::node {

// Decides whether the model that has been saved in `config.out` may become the latest of `series`.
// If not, it marks the run as held back, and logs why. Returns the `validation` of the summary.
StatusOr<Json> ValidateModel(const NodeConfig& config, const Path& series, Table table,
                             const DataRecord& data, const EventLog& events, int round);

}  // namespace fedmc::node
