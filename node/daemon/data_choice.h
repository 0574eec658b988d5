// Which entries a node takes into a run: its file's or, in a series, its last good ones.
#pragma once

#include "common/files/event_log.h"
#include "node/daemon/node_config.h"
#include "node/daemon/run_terms.h"
#include "node/input/row_features.h"
#include "node/input/table.h"
#include "node/upkeep/forgotten.h"

namespace fedmc::node {

// The `data` of a node's summary.
struct DataRecord {
  bool stands_in = false;     // whether the entries are the last good ones, and not the file's
  std::string fault = {};     // of the file
  std::string accepted = {};  // such a fault, if accept_change let it pass
  // The rest is of the file that the entries came from. `code` names the run that first took it.
  std::string code = {};
  absl::Time modified = {};
  bool skips_rows = false;  // whether it had rows that the entries lack
  // As in DataHistory, once two files have been compared.
  std::optional<bool> keeps_entries = std::nullopt;
  std::optional<bool> keeps_values = std::nullopt;

  bool suspect = false;  // whether it failed a check, and was used all the same

  Json ToJson() const;
  // Of a finished run, also of a release that kept none.
  static DataRecord Of(const Path& run);
};

struct ChosenData {
  Table table;
  DataRecord record;
  bool has_stand_in = false;  // for `table`
};

// Takes the forgotten columns out of `table`, which ReadNodeData gave. In a series, it then checks
// it against the last good entries, and logs any fault. Fails only if there are no entries to use.
StatusOr<ChosenData> ChooseData(const NodeConfig& config, const RunTerms& terms,
                                StatusOr<Table> table, const Forgotten& forgotten,
                                const EventLog& events);

// Empty without --row-features. In a series a fault is only logged, since the model can do without.
StatusOr<std::optional<RowFeatures>> ChooseFeatures(const NodeConfig& config, const RunTerms& terms,
                                                    const Table& table, const EventLog& events);

}  // namespace fedmc::node
