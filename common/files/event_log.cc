#include "common/files/event_log.h"

#include <nlohmann/json.hpp>

#include "common/files/run_folder.h"

namespace fedmc {

StatusOr<EventLog> EventLog::Open(const Path& folder) {
  ASSIGN_OR_RETURN(JsonLinesWriter lines, JsonLinesWriter::Open(folder / kEventsFile));
  return EventLog(std::move(lines));
}

void EventLog::Record(Severity severity, std::string_view event, int round, std::string_view node,
                      const std::string& message) const {
  Log(severity, message);
  Write(event, round, node, message);
}

void EventLog::RecordFailure(const Status& outcome, int round) const {
  if (outcome.ok()) return;
  Write(absl::IsCancelled(outcome) ? "stopped" : "failed", round, "", Message(outcome));
}

void EventLog::Write(std::string_view event, int round, std::string_view node,
                     const std::string& message) const {
  Json line{{"event", event}, {"round", round}};
  if (!node.empty()) line["node"] = node;
  line["message"] = message;
  lines_.Append(line).IgnoreError();
}

}  // namespace fedmc
