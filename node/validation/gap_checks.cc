// Whether a new file has put a code, or a mean, where the last one had gaps.
#include <algorithm>
#include <cmath>

#include "node/validation/data_checks.h"

namespace fedmc::node {
namespace {

struct Filling {
  double value = 0;    // that most of the line's former gaps now have, if any does
  uint64_t lead = 0;   // of the vote that finds it
  double filled = 0;   // gaps that now have it
  double earlier = 0;  // entries that had it
};

bool IsFormerGap(const FilePair::Entry& entry) {
  return entry.row != kUnknownId && entry.column != kUnknownId && !entry.earlier;
}

std::vector<Filling> FillingsOf(const FilePair& files, Side side) {
  std::vector<Filling> lines(files.Lines(side));
  files.ForEachAfter([&](const FilePair::Entry& entry) {
    if (!IsFormerGap(entry)) return;
    Filling& line = lines[entry.LineOn(side)];
    if (line.lead == 0) line.value = entry.value;
    line.lead = line.value == entry.value ? line.lead + 1 : line.lead - 1;
  });
  files.ForEachAfter([&](const FilePair::Entry& entry) {
    if (IsFormerGap(entry) && lines[entry.LineOn(side)].value == entry.value)
      ++lines[entry.LineOn(side)].filled;
  });
  files.ForEachBefore([&](const FilePair::Entry& entry) {
    if (lines[entry.LineOn(side)].value == entry.value) ++lines[entry.LineOn(side)].earlier;
  });
  return lines;
}

// Whether the value was not the line's usual one, and is now in too many of its gaps for chance.
bool IsPlugged(const Filling& line, double entries, double cells) {
  constexpr double kChance = 1e-12;
  const double usual = (line.earlier + 1) / (entries + 2);
  return 2 * line.filled > cells - entries && usual < 0.5 && std::pow(usual, line.filled) < kChance;
}

}  // namespace

Fault CheckFilledGaps(const FilePair& files) {
  bool any = false;
  files.ForEachAfter([&](const FilePair::Entry& entry) { any = any || IsFormerGap(entry); });
  if (!any) return std::nullopt;
  const double rows = files.UsedLines(Side::kRows);
  const double columns = files.UsedLines(Side::kColumns);
  for (const auto& [side, cells] :
       {std::pair{Side::kNone, rows * columns}, {Side::kRows, columns}, {Side::kColumns, rows}}) {
    const std::vector<Filling> lines = FillingsOf(files, side);
    double plugged = 0;
    std::pair<double, uint32_t> fullest;
    for (uint32_t i = 0; i < lines.size(); ++i) {
      if (!IsPlugged(lines[i], static_cast<double>(files.CountOf(side, i)), cells)) continue;
      plugged += lines[i].filled;
      fullest = std::max(fullest, std::pair(lines[i].filled, i));
    }
    if (plugged <= kWeightyShare * static_cast<double>(files.CountOf(Side::kNone, 0))) continue;
    return fmt::format(
        "{0:.0f} cells of {1} that were gaps in the last good file now all hold {2}; if that marks "
        "a missing value, pass --missing={2}",
        fullest.first, files.NameOf(side, fullest.second), lines[fullest.second].value);
  }
  return std::nullopt;
}

}  // namespace fedmc::node
