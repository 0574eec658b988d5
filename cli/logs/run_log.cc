#include "cli/logs/run_log.h"

#include <algorithm>
#include <map>

#include "common/files/run_folder.h"

namespace fedmc {
namespace {

StatusOr<std::vector<Json>> LinesIfAny(const Path& path) {
  return Exists(path) ? ReadJsonLines(path) : std::vector<Json>();
}

}  // namespace

StatusOr<RunLog> RunLog::Open(const Path& folder) {
  RunLog log;
  log.title_ = folder.string();
  log.folder_ = Exists(folder / kCenterFolder / kEventsFile) ? folder / kCenterFolder : folder;
  if (log.folder_ != folder) log.nodes_folder_ = folder / kNodesFolder;
  if (!Exists(log.folder_ / kRoundsFile) && !Exists(log.folder_ / kEventsFile)) {
    return InputError(
        "{} holds no {}; give the --out folder of `fedmc run`, of a center or of a node",
        folder.string(), kRoundsFile);
  }
  RETURN_IF_ERROR(log.Refresh());
  return log;
}

Status RunLog::Refresh() {
  // In this order, what is read is complete whenever the run is seen to be over.
  live_ = IsFolderLocked(folder_);
  if (Exists(folder_ / kSummaryFile)) {
    ASSIGN_OR_RETURN(summary_, ReadJsonFile(folder_ / kSummaryFile));
  }
  ASSIGN_OR_RETURN(events_, LinesIfAny(folder_ / kEventsFile));
  ASSIGN_OR_RETURN(rounds_, LinesIfAny(folder_ / kRoundsFile));
  if (summary_.is_null()) return OkStatus();
  if (summary_.contains("node")) node_events_[TextAt(summary_, "node")] = events_;
  std::error_code absent;
  for (const auto& node : std::filesystem::directory_iterator(nodes_folder_, absent))
    node_events_[node.path().filename()] =
        LinesIfAny(node.path() / kEventsFile).value_or(std::vector<Json>());
  return OkStatus();
}

const Json* RunLog::failure() const {
  for (auto event = events_.rbegin(); event != events_.rend(); ++event) {
    const std::string kind = TextAt(*event, "event");
    if (kind == "failed" || kind == "stopped") return &*event;
    if (kind == "started" || kind == "resumed" || kind == "joined") break;
  }
  return nullptr;
}

std::optional<double> NumberAt(const Json& object, const char* key) {
  const auto found = object.find(key);
  return found != object.end() && found->is_number() ? std::optional(found->get<double>())
                                                     : std::nullopt;
}

std::string TextAt(const Json& object, const char* key) {
  const auto found = object.find(key);
  return found != object.end() && found->is_string() ? found->get<std::string>() : "";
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

}  // namespace fedmc
