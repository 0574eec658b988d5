#include "node/validation/data_checks.h"

namespace fedmc {

Fault FindDataFault(const FilePair& files, DataHistory history) {
  if (Fault fault = CheckKindOfValues(files)) return fault;
  if (Fault fault = history.ranks ? Fault() : CheckFilledGaps(files)) return fault;
  if (Fault fault = CheckCopiedColumns(files)) return fault;
  if (Fault fault = CheckSize(files, history.only_grows)) return fault;
  if (Fault fault = CheckIds(files)) return fault;
  if (history.ranks) return std::nullopt;
  if (Fault fault = CheckKeptCells(files)) return fault;
  return CheckNewCells(files);
}

bool HasLostEntries(const FilePair& files) {
  constexpr double kKeptShare = 0.98;
  double kept = 0;
  files.ForEachAfter([&](const FilePair::Entry& entry) { kept += entry.earlier ? 1 : 0; });
  return kept < kKeptShare * static_cast<double>(files.before().data.entries());
}

}  // namespace fedmc
