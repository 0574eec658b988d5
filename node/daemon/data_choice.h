// Which entries a node takes into a run: its file's or, in a series, its last good ones.
#pragma once

#include "common/files/event_log.h"
#include "node/daemon/node_config.h"
#include "node/daemon/run_terms.h"
#include "node/input/table.h"

namespace fedmc {

// The `data` of a node's summary.
struct DataRecord {
  bool stands_in = false;  // whether the entries are the last good ones, and not the file's
  std::string fault = {};  // of the file
  bool changed = false;    // whether the file had one, and accept_change let it in
  // The rest is of the file that the entries came from. `code` names the run that first took it.
  std::string code = {};
  absl::Time modified = {};
  std::string turnover = {};  // "low" or "high", once two files have been compared
  bool skips_rows = false;    // whether it had rows that the entries lack

  // Whether a file was used in spite of its fault.
  bool IsSuspect() const { return !stands_in && !fault.empty(); }

  Json ToJson() const;
  // Of a finished run, also of a release that kept none.
  static DataRecord Of(const Path& run);
};

struct ChosenData {
  Table table;
  DataRecord record;
  bool has_stand_in = false;  // for `table`
};

// Reads the file and, in a series, checks it against the last good entries. It logs any fault.
// Fails only if there are no entries to use.
StatusOr<ChosenData> ChooseData(const NodeConfig& config, const RunTerms& terms,
                                const EventLog& events);

}  // namespace fedmc
