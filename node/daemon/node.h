#pragma once

#include <functional>

#include "node/daemon/node_config.h"

namespace fedmc {

inline constexpr size_t kInstanceBytes = 16;

// What a series tells one of its runs.
struct RunTerms {
  std::string run_id = {};       // the only one to take part in; empty for any
  int answered_elsewhere = 0;    // in the series' other runs
  uint64_t earlier_entries = 0;  // of the last that finished
  std::function<bool()> inputs_changed = nullptr;
};

// The run was left, to be joined again with the files as they are now.
inline Status InputsChanged() {
  return absl::CancelledError("the data or the config changed while the center was away");
}

// Takes part in one run, in `config.out`, until its model is saved or trying cannot help.
// `instance` is as in Hello.
Status TakePartInRun(const NodeConfig& config, const std::string& instance, const RunTerms& terms);

// One run, or runs of a series. `reload` gives the config as it is now.
Status RunNode(const NodeConfig& config, const std::function<StatusOr<NodeConfig>()>& reload);

}  // namespace fedmc
