#include "cli/logs/run_log.h"

#include <algorithm>
#include <map>

#include "common/files/run_folder.h"

namespace fedmc::cli {
namespace {

StatusOr<std::vector<Json>> LinesIfAny(const Path& path) {
  return Exists(path) ? ReadJsonLines(path) : std::vector<Json>();
}

const Json* EndingIn(const std::vector<Json>& events) {
  for (auto event = events.rbegin(); event != events.rend(); ++event) {
    const std::string kind = TextAt(*event, "event");
    if (kind == "failed" || kind == "stopped") return &*event;
    if (kind == "started" || kind == "resumed" || kind == "joined") break;
  }
  return nullptr;
}

bool IsFailed(const Json* ending) {
  return ending != nullptr && TextAt(*ending, "event") == "failed";
}

// The event of the first node that ended in failure, with its name in the message; or null.
Json FirstFailure(const std::map<std::string, std::vector<Json>>& node_events) {
  for (const auto& [name, events] : node_events) {
    if (const Json* ending = EndingIn(events); IsFailed(ending)) {
      Json named = *ending;
      named["message"] = fmt::format("{} failed: {}", name, TextAt(*ending, "message"));
      return named;
    }
  }
  return nullptr;
}

}  // namespace

StatusOr<RunLog> RunLog::Open(const Path& folder) {
  RunLog log;
  log.title_ = folder.string();
  const bool local_run = Exists(folder / kCenterFolder / kEventsFile) || Exists(folder / kRunFile);
  log.folder_ = local_run ? folder / kCenterFolder : folder;
  if (local_run) log.nodes_folder_ = folder / kNodesFolder;
  const bool logged = Exists(log.folder_ / kRoundsFile) || Exists(log.folder_ / kEventsFile);
  if (!logged && !local_run) {
    return InputError(
        "{} holds no {}; give the --out folder of `fedmc run`, of a center or of a node",
        folder.string(), kRoundsFile);
  }
  RETURN_IF_ERROR(log.Refresh());
  if (!logged && log.failure() == nullptr)
    return InputError("{} holds no log: the center has not started, or its folder was removed",
                      folder.string());
  return log;
}

Status RunLog::Refresh() {
  // In this order, what is read is complete whenever the run is seen to be over.
  live_ = IsFolderLocked(folder_) ||
          (!nodes_folder_.empty() && IsFolderLocked(nodes_folder_.parent_path()));
  if (Exists(folder_ / kSummaryFile)) {
    ASSIGN_OR_RETURN(summary_, ReadJsonFile(folder_ / kSummaryFile));
  }
  ASSIGN_OR_RETURN(events_, LinesIfAny(folder_ / kEventsFile));
  ASSIGN_OR_RETURN(rounds_, LinesIfAny(folder_ / kRoundsFile));
  node_events_.clear();
  node_failure_ = nullptr;
  if (summary_.is_null() && live_) return OkStatus();
  if (summary_.contains("node")) node_events_[TextAt(summary_, "node")] = events_;
  std::error_code absent;
  for (const auto& node : std::filesystem::directory_iterator(nodes_folder_, absent))
    node_events_[node.path().filename()] =
        LinesIfAny(node.path() / kEventsFile).value_or(std::vector<Json>());
  // When the center fails, its nodes only repeat why.
  if (summary_.is_null() && !IsFailed(EndingIn(events_)))
    node_failure_ = FirstFailure(node_events_);
  return OkStatus();
}

const Json* RunLog::failure() const {
  return node_failure_.is_null() ? EndingIn(events_) : &node_failure_;
}

std::vector<NodeTotals> TotalsByNode(const std::vector<Json>& rounds) {
  std::map<std::string, NodeTotals> by_name;
  for (const Json& round : rounds) {
    if (!round.contains("nodes")) continue;
    for (const auto& [name, times] : round["nodes"].items()) {
      NodeTotals& totals = by_name[name];
      totals.name = name;
      totals.compute_seconds += NumberAt(times, "compute_seconds").value_or(0);
      totals.wait_seconds += NumberAt(times, "wait_seconds").value_or(0);
      totals.answer_seconds += NumberAt(times, "answer_seconds").value_or(0);
    }
  }
  std::vector<NodeTotals> nodes;
  for (const auto& [name, totals] : by_name) nodes.push_back(totals);
  std::stable_sort(nodes.begin(), nodes.end(), [](const auto& a, const auto& b) {
    return a.answer_seconds > b.answer_seconds;
  });
  return nodes;
}

std::string ShowSeconds(double seconds) {
  if (seconds < 0.9995) return fmt::format("{:.3g} ms", 1000 * seconds);
  return fmt::format("{:.{}f} s", seconds, seconds < 10 ? 2 : 1);
}

}  // namespace fedmc::cli
