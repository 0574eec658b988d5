// Whether a node's new file looks like its last good one, grown or moved on by a night.
// docs/checks.md states each rule.
#pragma once

#include "node/validation/file_pair.h"

namespace fedmc::node {

// What is wrong with the new file, in words for the node's own log; or nothing.
using Fault = std::optional<std::string>;

// What the earlier files are known to have done from one to the next.
struct DataHistory {
  bool keeps_entries = false;  // unlike a sliding window
  bool keeps_values = false;   // unlike counts, or the latest of several readings
  bool ranks = false;          // then the values only weigh the entries, and may well change
};

// The first fault that the checks below find. Those that name a cause most closely come first.
Fault FindDataFault(const FilePair& files, DataHistory history);

// Whether this pair of files kept nearly all of each.
DataHistory HistoryOf(const FilePair& files);

// In shape_checks.cc.
Fault CheckKindOfValues(const FilePair& files);
Fault CheckCopiedColumns(const FilePair& files);
Fault CheckSize(const FilePair& files, bool keeps_entries);
Fault CheckIds(const FilePair& files);
Fault CheckLostVariables(const FilePair& files);
Fault CheckLastTime(const FilePair& files);

// In gap_checks.cc, kept_cell_checks.cc and new_cell_checks.cc.
Fault CheckFilledGaps(const FilePair& files);
Fault CheckKeptCells(const FilePair& files, bool keeps_values);
Fault CheckNewCells(const FilePair& files);

}  // namespace fedmc::node
