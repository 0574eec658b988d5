// Whether a node's new file looks like its last good one, grown or moved on by a night.
// docs/series.md states each rule.
#pragma once

#include "node/validation/file_pair.h"

namespace fedmc {

// What is wrong with the new file, in words for the node's own log; or nothing.
using Fault = std::optional<std::string>;

struct DataHistory {
  bool only_grows = false;  // whether the earlier files are known to have kept their entries
  bool ranks = false;       // then the values only weigh the entries, and may well change
};

// The first fault that the checks below find. Those that name a cause most closely come first.
Fault FindDataFault(const FilePair& files, DataHistory history);

// Whether more than a few of the earlier entries are gone, as from a sliding window.
bool HasLostEntries(const FilePair& files);

// In shape_checks.cc.
Fault CheckKindOfValues(const FilePair& files);
Fault CheckCopiedColumns(const FilePair& files);
Fault CheckSize(const FilePair& files, bool only_grows);
Fault CheckIds(const FilePair& files);

// In value_checks.cc.
Fault CheckFilledGaps(const FilePair& files);
Fault CheckKeptCells(const FilePair& files);
Fault CheckNewCells(const FilePair& files);

}  // namespace fedmc
