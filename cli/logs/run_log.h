#pragma once

#include <cstdint>
#include <map>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <vector>

#include "common/base/memory.h"
#include "common/files/json_file.h"
#include "common/files/run_summary.h"

namespace fedmc::cli {

// What the center, or a node, has logged so far.
class RunLog {
 public:
  // `folder` is that of `fedmc run`, of a center or of a node.
  static StatusOr<RunLog> Open(const Path& folder);

  // Reads what has been added. A center that resumed has taken rounds back; so does this.
  Status Refresh();

  const std::string& title() const { return title_; }
  const std::vector<Json>& rounds() const { return rounds_; }
  const std::vector<Json>& events() const { return events_; }
  // Once the run has ended: by name, the events of each node whose folder this is or holds.
  const std::map<std::string, std::vector<Json>>& node_events() const { return node_events_; }
  // Null until the run has finished.
  const Json& summary() const { return summary_; }
  // The event that says why the process ended unfinished, if it did. If `fedmc run` stopped its
  // center because a node failed, it is that node's.
  const Json* failure() const;
  // Whether a process has the folder in use.
  bool live() const { return live_; }

 private:
  std::string title_;
  Path folder_;
  Path nodes_folder_;  // of `fedmc run`, or empty
  std::vector<Json> rounds_;
  std::vector<Json> events_;
  std::map<std::string, std::vector<Json>> node_events_;
  Json summary_;
  Json node_failure_;
  bool live_ = false;
};

struct NodeTotals {
  std::string name;
  double compute_seconds = 0;
  double wait_seconds = 0;
  double answer_seconds = 0;
};

// Each node's times over `rounds`, the slowest to answer first. Empty for a node's own log.
std::vector<NodeTotals> TotalsByNode(const std::vector<Json>& rounds);

std::string ShowSeconds(double seconds);

}  // namespace fedmc::cli
