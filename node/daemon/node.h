#pragma once

#include <functional>

#include "node/daemon/node_config.h"
#include "node/daemon/run_terms.h"

namespace fedmc {

inline constexpr size_t kInstanceBytes = 16;

// The run was left, to be joined again with the files as they are now.
inline Status InputsChanged() {
  return absl::CancelledError("the data or the config changed while the center was away");
}

// The run was left over a fault of the data file, to be joined again with the last good entries.
inline bool IsDataRefused(const Status& status) { return absl::IsDataLoss(status); }

// Takes part in one run, in `config.out`, until its model is saved or trying cannot help.
// `instance` is as in Hello. If the fault is this node's, the center is told that it has left.
Status TakePartInRun(const NodeConfig& config, const std::string& instance, const RunTerms& terms);

// One run, or runs of a series. `reload` gives the config as it is now.
Status RunNode(const NodeConfig& config, const std::function<StatusOr<NodeConfig>()>& reload);

}  // namespace fedmc
