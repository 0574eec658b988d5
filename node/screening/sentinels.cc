#include "node/screening/sentinels.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "common/base/text.h"
#include "node/screening/gross_values.h"

namespace fedmc {
namespace {

// 99, -999.9, 8888, and the ends of the integer types.
bool HasSentinelDigits(double value) {
  constexpr std::array kEnds{127.0,   128.0,        255.0,        32767.0,     32768.0,
                             65535.0, 2147483647.0, 2147483648.0, 4294967295.0};
  if (std::ranges::count(kEnds, std::abs(value)) > 0) return true;
  std::string digits = fmt::format("{}", std::abs(value));
  std::erase(digits, '.');
  return (digits.size() > 1 || value == -9) && digits[0] >= '7' &&
         digits.find_first_not_of(digits[0]) == std::string::npos;
}

struct Sighting {
  uint64_t count = 0;
  uint64_t first = UINT64_MAX;
};

// The lowest or the highest value of a line, if it stands apart from the others as a code would.
void Inspect(const Line& line, double end, double other_end,
             std::map<double, Sighting>& sentinels) {
  constexpr size_t kKindsOfAMeasure = 6;  // fewer, as in votes of -1, 0 and 1, make a scale
  constexpr double kFarGap = 10;
  Sighting sighting;
  double next = other_end;
  std::vector<double> kinds;
  for (size_t i = 0; i < line.values.size(); ++i) {
    const double value = line.values[i];
    if (value == end) {
      sighting = {sighting.count + 1, std::min(sighting.first, line.EntryOf(i))};
      continue;
    }
    if (std::abs(value - end) < std::abs(next - end)) next = value;
    if (kinds.size() < kKindsOfAMeasure && std::ranges::count(kinds, value) == 0)
      kinds.push_back(value);
  }
  if (end == 0 || kinds.size() < 2) return;
  const double gap = std::abs(next - end) / std::abs(other_end - next);
  const bool repeats = sighting.count > 1;
  const bool lone_negative =
      end < 0 && next >= 0 && end == std::floor(end) && repeats &&
      (gap > 1 || (kinds.size() == kKindsOfAMeasure && (end <= -9 || end == -1)));
  if (!lone_negative && !(HasSentinelDigits(end) && gap > 1) && !(repeats && gap > kFarGap)) return;
  Sighting& known = sentinels[end];
  known = {known.count + sighting.count, std::min(known.first, sighting.first)};
}

}  // namespace

std::vector<std::string> WarningsOfSentinels(const Table& table) {
  constexpr size_t kMostWarnings = 3;
  const SparseColumns& data = table.data;
  const size_t rows = table.row_ids.size();
  std::map<double, Sighting> sentinels;
  ForEachLine(data, rows, NarrowSide(data, rows), [&](const Line& line) {
    if (line.values.size() < kShortestLine) return;
    const auto [lowest, highest] = std::ranges::minmax(line.values);
    Inspect(line, lowest, highest, sentinels);
    Inspect(line, highest, lowest, sentinels);
  });
  std::vector<std::pair<double, Sighting>> found(sentinels.begin(), sentinels.end());
  std::ranges::stable_sort(found, std::greater(),
                           [](const auto& item) { return item.second.count; });
  found.resize(std::min(found.size(), kMostWarnings));
  std::vector<std::string> warnings;
  for (const auto& [value, sighting] : found) {
    const Cell cell = CellsAt(data, {sighting.first})[0];
    warnings.push_back(fmt::format(
        "the value {} stands apart from the others in {}, first in {}; if it marks a missing "
        "value, pass --missing={}",
        value, Count(sighting.count, "cell"), NameCell(table, cell.row, cell.column), value));
  }
  return warnings;
}

}  // namespace fedmc
