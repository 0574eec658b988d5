#include "node/validation/data_checks.h"

namespace fedmc::node {
namespace {

// Of the earlier entries: those whose cells are still there, and those that are just as they were.
struct Remainder {
  double kept = 0;
  double unchanged = 0;
};

Remainder RemainderOf(const FilePair& files) {
  Remainder counts;
  files.ForEachAfter([&](const FilePair::Entry& entry) {
    counts.kept += entry.earlier ? 1 : 0;
    counts.unchanged += entry.earlier == entry.value ? 1 : 0;
  });
  const auto all = static_cast<double>(files.before().data.entries());
  return {counts.kept / all, counts.unchanged / all};
}

Fault CheckMovedEntries(const FilePair& files) {
  constexpr double kLeastKept = 0.6;
  const double kept = RemainderOf(files).kept;
  if (kept >= kLeastKept) return std::nullopt;
  return fmt::format(
      "it lacks {:.0f}% of the last good file's cells, as if its ids had slipped; earlier files "
      "kept theirs",
      100 * (1 - kept));
}

}  // namespace

Fault FindDataFault(const FilePair& files, DataHistory history) {
  if (Fault fault = CheckKindOfValues(files)) return fault;
  if (Fault fault = history.ranks ? Fault() : CheckFilledGaps(files)) return fault;
  if (Fault fault = CheckCopiedColumns(files)) return fault;
  if (Fault fault = CheckSize(files, history.keeps_entries)) return fault;
  if (Fault fault = CheckIds(files)) return fault;
  if (Fault fault = CheckLastTime(files)) return fault;
  if (Fault fault = history.keeps_entries ? CheckMovedEntries(files) : Fault()) return fault;
  if (history.ranks) return std::nullopt;
  if (Fault fault = CheckLostVariables(files)) return fault;
  if (Fault fault = CheckKeptCells(files, history.keeps_values)) return fault;
  return CheckNewCells(files);
}

DataHistory HistoryOf(const FilePair& files) {
  constexpr double kNearlyAll = 0.98;
  const auto [kept, unchanged] = RemainderOf(files);
  return {kept >= kNearlyAll, unchanged >= kNearlyAll * kept};
}

}  // namespace fedmc::node
