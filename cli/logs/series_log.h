// The runs of a series, side by side.
#pragma once

#include "cli/logs/run_log.h"

namespace fedmc::cli {

// For each run, the oldest first: `run`, `date`, `state`, `latest`, `start`, and as far as they are
// known `entries`, `rows`, `cohort`, `rounds`, `error` with its `measure`, `failure`, `bad_data`,
// `accepted_change`, `held_back` and `rolled_back`.
StatusOr<Json> DescribeRuns(const Path& series);

// The same as a table's cells, under these titles.
inline const std::vector<std::string> kRunTitles{"date (UTC)", "state",  "start",    "entries",
                                                 "rows",       "rounds", "held-out", "cohort"};
std::vector<std::string> CellsOfRun(const Json& run);

}  // namespace fedmc::cli
