// The cells that only the new file has. A new day may honestly be unlike the others, so these
// checks are loose.
#include <algorithm>
#include <cmath>
#include <map>

#include "node/screening/comparison.h"
#include "node/screening/lines.h"
#include "node/validation/data_checks.h"
#include "node/validation/line_values.h"

namespace fedmc::node {
namespace {

// Each with its earlier values and its new ones, sorted.
std::map<uint32_t, LineValues> LinesWithNewCells(const FilePair& files, Side side) {
  std::map<uint32_t, LineValues> lines;
  EntrySampler of_after(files.after());
  files.ForEachAfter([&](const FilePair::Entry& entry) {
    if (!entry.earlier && files.IsWeighty(side, entry.LineOn(side)) && of_after.Takes())
      lines[entry.LineOn(side)].after.push_back(entry.value);
  });
  EntrySampler of_before(files.before());
  files.ForEachBefore([&](const FilePair::Entry& entry) {
    if (of_before.Takes() && lines.contains(entry.LineOn(side)))
      lines[entry.LineOn(side)].before.push_back(entry.value);
  });
  std::erase_if(lines, [](const auto& line) {
    return line.second.before.empty() || line.second.after.size() < kShortestLine;
  });
  for (auto& [number, line] : lines) {
    std::ranges::sort(line.before);
    std::ranges::sort(line.after);
  }
  return lines;
}

size_t DistinctAmong(std::vector<double> sorted) {
  return std::unique(sorted.begin(), sorted.end()) - sorted.begin();
}

double MedianOf(const std::vector<double>& sorted) { return sorted[sorted.size() / 2]; }

double ShareWithin(const std::vector<double>& sorted, double lowest, double highest) {
  return static_cast<double>(std::ranges::upper_bound(sorted, highest) -
                             std::ranges::lower_bound(sorted, lowest)) /
         static_cast<double>(sorted.size());
}

// Whether most new values are one that a measurement could hardly give so often: in one variable,
// far outside its range; in the whole file, merely rare before.
bool IsStuck(const LineValues& line, bool is_file) {
  constexpr size_t kFewestLevels = 20;
  constexpr double kMost = 0.8;
  constexpr double kRare = 0.05;
  const double value = MedianOf(line.after);
  if (ShareWithin(line.after, value, value) < kMost || DistinctAmong(line.before) < kFewestLevels)
    return false;
  if (is_file)
    return line.after.size() >= kFewestLevels && ShareWithin(line.before, value, value) < kRare;
  const double deviation = MomentsOf(line.before, line.before[0]).Deviation();
  return value < line.before.front() - deviation || value > line.before.back() + deviation;
}

// Whether the new values lie outside the earlier range, and differ from it in size by `factor`.
bool IsInOtherUnit(const LineValues& line, double factor) {
  constexpr double kMostInside = 0.1;
  const double lowest = line.before.front();
  // A date or a code among the variables takes few values in a night.
  if (DistinctAmong(line.after) < kShortestLine ||
      ShareWithin(line.after, lowest, line.before.back()) > kMostInside)
    return false;
  const double now = std::abs(MedianOf(line.after));
  // A size means little for values that reach zero or below, unless it dwarfs them all.
  if (lowest <= 0)
    return now > factor * std::max(-lowest, line.before.back()) && lowest < line.before.back();
  const double then = MedianOf(line.before);
  return now > factor * then || (line.after.front() > 0 && now < then / factor);
}

}  // namespace

Fault CheckNewCells(const FilePair& files) {
  // New records resemble the old. New readings need not: a river can rise tenfold in a day, and one
  // sensor can die.
  const bool timed = files.RowsAreTimes();
  const double of_one = timed ? 100 : 5;
  const double of_most = timed ? 20 : 5;
  for (const Side side : {Side::kNone, files.SideOfVariables()}) {
    const std::map<uint32_t, LineValues> lines = LinesWithNewCells(files, side);
    const auto changed = std::ranges::count_if(
        lines, [&](const auto& line) { return IsInOtherUnit(line.second, of_most); });
    for (const auto& [number, line] : lines) {
      if ((side == Side::kNone || !timed) && IsStuck(line, side == Side::kNone)) {
        return fmt::format(
            "nearly all of the {0} new values of {1} are {2}; if that marks a missing value, pass "
            "--missing={2}",
            line.after.size(), files.NameOf(side, number), MedianOf(line.after));
      }
      if (!IsInOtherUnit(line, 2 * changed > std::ssize(lines) ? of_most : of_one)) continue;
      return fmt::format(
          "the new values of {} seem to be in another unit: they run {}, and the earlier ones {}",
          files.NameOf(side, number), DescribeSorted(line.after), DescribeSorted(line.before));
    }
  }
  return std::nullopt;
}

}  // namespace fedmc::node
