#include "node/screening/stuck_sensors.h"

#include <algorithm>
#include <cmath>

#include "common/base/text.h"
#include "node/screening/lines.h"
#include "node/screening/sentinels.h"
#include "node/screening/variable_side.h"

namespace fedmc::node {
namespace {

// Of equal values in a row.
struct Runs {
  size_t longest = 0;
  double value = 0;   // of that one
  size_t second = 1;  // the length of the next longest
};

Runs RunsOf(std::span<const double> values) {
  Runs runs;
  for (size_t first = 0, end = 0; first < values.size(); first = end) {
    while (end < values.size() && values[end] == values[first]) ++end;
    if (runs.longest > 0) runs.second = std::max(runs.second, std::min(end - first, runs.longest));
    if (end - first > runs.longest) runs = {end - first, values[first], runs.second};
  }
  return runs;
}

}  // namespace

std::optional<std::string> WarningOfStuckSensors(const Table& table, Side side) {
  constexpr size_t kShortestRun = 24;
  constexpr size_t kFarLonger = 10;
  constexpr double kNoReading = 1e9;
  if (side == Side::kNone) return std::nullopt;
  const bool in_time = HasDatedRows(table);
  std::vector<std::string> stuck;
  ForEachLine(table.data, table.row_ids.size(), side, [&](const Line& line) {
    if (line.line == Line::kPooled) return;
    const Runs runs = RunsOf(line.values);
    const bool throughout = runs.longest == line.values.size();
    // Outside time, a constant is as likely a fact; and a run of zeros may be a dry spell or a
    // holiday.
    const bool is_odd = HasSentinelDigits(runs.value) || std::abs(runs.value) >= kNoReading;
    const bool is_long = runs.longest >= kShortestRun && runs.longest >= kFarLonger * runs.second;
    if (!(throughout || is_long) ||
        !(is_odd || (in_time && is_long && (throughout || runs.value != 0))))
      return;
    // A code that many sensors have marks gaps.
    if (!throughout &&
        std::ranges::count(table.data.values, runs.value) >
            std::ranges::count(line.values, runs.value) &&
        std::ranges::count(FindMissingCodes(line.values), runs.value) > 0)
      return;
    stuck.push_back(fmt::format(
        "{} at {}{}", Quote(TableView(table).IdsOf(side)[line.line]), runs.value,
        throughout ? ""
                   : fmt::format(" for {} of its {} entries", runs.longest, line.values.size())));
  });
  if (stuck.empty()) return std::nullopt;
  return fmt::format(
      "{} stuck: {}. Such values are read as data; to have them filled instead, list them as "
      "missing in a --codebook",
      Count(stuck.size(), "sensor seems", "sensors seem"), JoinFirst(stuck));
}

}  // namespace fedmc::node
