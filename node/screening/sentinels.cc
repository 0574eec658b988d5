#include "node/screening/sentinels.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "common/base/extremes.h"
#include "common/base/simd_clones.h"
#include "common/base/text.h"
#include "node/screening/gross_values.h"

namespace fedmc::node {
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

// Whether there are `count` different values beside `other_than`.
bool HasKinds(std::span<const double> values, double other_than, size_t count) {
  std::vector<double> kinds{other_than};
  for (const double value : values) {
    if (std::ranges::count(kinds, value) == 0) kinds.push_back(value);
    if (kinds.size() > count) return true;
  }
  return false;
}

// The distance from `end` to the nearest other value, and how often `end` occurs.
FEDMC_SIMD_CLONES std::pair<double, double> SurroundingsOf(double end,
                                                           std::span<const double> values) {
  constexpr double kFar = INFINITY;
  const double* cells = values.data();
  double distance = kFar;
  double count = 0;
#pragma omp simd reduction(min : distance) reduction(+ : count)
  for (size_t i = 0; i < values.size(); ++i) {
    const double gap = std::abs(cells[i] - end);
    const double other = gap == 0 ? kFar : gap;
    distance = other < distance ? other : distance;
    count += gap == 0 ? 1.0 : 0.0;
  }
  return {distance, count};
}

// The lowest or the highest value of a line, if it stands apart from the others as a code would.
void Inspect(const Line& line, double end, double other_end,
             std::map<double, Sighting>& sentinels) {
  constexpr size_t kKindsOfAMeasure = 6;  // fewer, as in votes of -1, 0 and 1, make a scale
  constexpr double kFarGap = 10;
  const auto [distance, count] = SurroundingsOf(end, line.values);
  if (end == 0 || !std::isfinite(distance)) return;
  const double next = end + std::copysign(distance, other_end - end);
  const double gap = distance / std::abs(other_end - next);
  const bool repeats = count > 1;
  const bool lone_negative = end < 0 && next >= 0 && end == std::floor(end) && repeats;
  const bool apart =
      (gap > 1 && (lone_negative || HasSentinelDigits(end))) || (repeats && gap > kFarGap);
  const size_t kinds_needed = apart ? 2 : kKindsOfAMeasure;
  if ((!apart && !(lone_negative && (end <= -9 || end == -1))) ||
      !HasKinds(line.values, end, kinds_needed))
    return;
  const uint64_t first = line.EntryOf(std::ranges::find(line.values, end) - line.values.begin());
  Sighting& known = sentinels[end];
  known = {known.count + static_cast<uint64_t>(count), std::min(known.first, first)};
}

}  // namespace

std::vector<std::string> WarningsOfSentinels(const Table& table) {
  constexpr size_t kMostWarnings = 3;
  const SparseColumns& data = table.data;
  const size_t rows = table.row_ids.size();
  std::map<double, Sighting> sentinels;
  ForEachLine(data, rows, NarrowSide(data, rows), [&](const Line& line) {
    if (line.values.size() < kShortestLine) return;
    const auto [lowest, highest] = ExtremesOf(line.values);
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

}  // namespace fedmc::node
