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
  Write(event, round, node, message, severity == Severity::kWarning);
}

void EventLog::RecordFailure(const Status& outcome, int round) const {
  if (outcome.ok()) return;
  Write(absl::IsCancelled(outcome) ? "stopped" : "failed", round, "", Message(outcome),
        /*is_warning=*/false);
}

void EventLog::Write(std::string_view event, int round, std::string_view node,
                     const std::string& message, bool is_warning) const {
  Json line{{"event", event}, {"round", round}};
  if (!node.empty()) line["node"] = node;
  line["message"] = message;
  if (is_warning) line["warning"] = true;
  lines_.Append(line).IgnoreError();
}

}  // namespace fedmc
