#pragma once

#include <string>
#include <string_view>

#include "common/base/log.h"
#include "common/files/json_file.h"

namespace fedmc {

// A daemon's events.jsonl. Each event is shown on stderr too. Thread-safe.
class EventLog {
 public:
  static StatusOr<EventLog> Open(const Path& folder);

  // `node` may be empty. An event that cannot be written never stops a run.
  void Record(Severity severity, std::string_view event, int round, std::string_view node,
              const std::string& message) const;

  // Records how the process ends, unless `outcome` is OK. The caller of the daemon shows it.
  void RecordFailure(const Status& outcome, int round) const;

 private:
  explicit EventLog(JsonLinesWriter lines) : lines_(std::move(lines)) {}
  void Write(std::string_view event, int round, std::string_view node, const std::string& message,
             bool is_warning) const;

  JsonLinesWriter lines_;
};

}  // namespace fedmc
