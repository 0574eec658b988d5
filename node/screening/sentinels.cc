#include "node/screening/sentinels.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include <numeric>
#include <set>
#include "common/base/extremes.h"
#include "common/base/simd_clones.h"
#include "common/base/text.h"
#include "node/input/field_names.h"
#include "node/screening/gross_values.h"

namespace fedmc::node {
namespace {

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

// Whether the lowest or the highest value stands apart from the others as a code would.
bool IsCodeAtEnd(std::span<const double> values, double end, double other_end) {
  constexpr size_t kKindsOfAMeasure = 6;  // fewer, as in votes of -1, 0 and 1, make a scale
  constexpr double kFarGap = 10;
  constexpr double kOften = 10;
  const auto [distance, count] = SurroundingsOf(end, values);
  if (end == 0 || !std::isfinite(distance)) return false;
  // Beside a huge end the others are lost in the sum, and then any of them will do.
  const double next = distance == std::abs(end - other_end)
                          ? other_end
                          : end + std::copysign(distance, other_end - end);
  const double gap = distance / std::abs(other_end - next);
  const bool repeats = count > 1;
  const bool lone_negative = end < 0 && next >= 0 && end == std::floor(end) && repeats;
  const bool apart = (gap > 1 && (lone_negative || HasSentinelDigits(end))) ||
                     (repeats && gap > kFarGap) ||
                     (count >= kOften && gap > kFarGap / 3 && end == std::floor(end));
  return (apart || (lone_negative && (end <= -9 || end == -1))) &&
         HasKinds(values, end, apart ? 2 : kKindsOfAMeasure);
}

// Surveys give "refused" and "don't know" codes of their own, such as 77 and 99 or 8 and 9. Each
// hides the gap from the other. Codes of one digit need a scale that ends abruptly, as a count does
// not.
std::vector<double> CodesAboveAScale(std::span<const double> values, double lowest,
                                     double highest) {
  const auto is_code = [](double value) {
    const double tens = std::floor(value / 10);
    const double last = value - 10 * tens;
    return HasSentinelDigits(value) || (last >= 7 && last == std::floor(last) &&
                                        (tens == 0 || std::fmod(std::log10(tens + 1), 1) == 0));
  };
  if (!is_code(highest)) return {};
  std::map<double, size_t, std::greater<>> counts;  // of the codes, and of the highest other value
  double highest_other = lowest;
  for (const double value : values) {
    if (value < highest_other) continue;
    if (counts[value]++ > 0 || is_code(value)) continue;
    highest_other = value;
    counts.erase(counts.upper_bound(value), counts.end());
  }
  std::vector<double> codes;
  size_t coded = 0;
  for (auto level = counts.begin(); is_code(level->first) && std::next(level) != counts.end();
       ++level) {
    codes.push_back(level->first);
    coded += level->second;
    const auto [top, top_count] = *std::next(level);
    const double gap = level->first - top;
    const bool ends_abruptly =
        gap >= (level->first == 9 && 10 * top_count >= values.size() ? 2 : 3) &&
        top == std::floor(top) && 30 * top_count >= values.size() && top_count >= 5;
    if (top > lowest && (level->first < 10 ? ends_abruptly : gap > top - lowest && coded > 1))
      return 2 * coded < values.size() ? codes : std::vector<double>();
  }
  return {};
}

// Other surveys count down: -1, -2 and -9 below a scale that starts at 1.
std::vector<double> CodesBelowAScale(std::span<const double> values, double lowest) {
  if (lowest >= 0 || lowest < -99) return {};
  std::set<double> codes;
  size_t coded = 0;
  for (const double value : values) {
    if (value == 0 || value != std::floor(value) || (value < -9 && value > -96)) return {};
    if (value < 0) codes.insert(value);
    coded += value < 0 ? 1 : 0;
  }
  // A scale from -3 to 3 may lack its middle.
  const bool is_mirrored =
      std::ranges::max(values) == -lowest && codes.contains(-1) && std::ssize(codes) == -lowest;
  return codes.size() > 1 && 4 * coded < values.size() && !is_mirrored
             ? std::vector(codes.begin(), codes.end())
             : std::vector<double>();
}

// Whether the variable is otherwise far from 0: it hardly ever comes within a quarter of its
// median, or its least value is so many times its finest step.
bool IsZeroACode(std::span<const double> values, double far_steps = 1000) {
  constexpr size_t kKindsOfAMeasure = 8;
  constexpr size_t kSampled = 1024;
  constexpr double kCoarsestStep = 100;
  if (!HasKinds(values, 0, kKindsOfAMeasure)) return false;
  std::vector<double> positive;
  const size_t stride = values.size() / kSampled + 1;
  size_t zeros = 0;
  for (size_t i = 0; i < values.size(); i += stride) {
    if (values[i] > 0) positive.push_back(values[i]);
    zeros += values[i] == 0 ? 1 : 0;
  }
  if (positive.size() < kKindsOfAMeasure || zeros < 2) return false;
  std::ranges::nth_element(positive, positive.begin() + std::ssize(positive) / 2);
  const double median = positive[positive.size() / 2];
  const auto near = static_cast<size_t>(
      std::ranges::count_if(positive, [&](double value) { return value < median / 4; }));
  if (50 * near > positive.size() && std::ranges::min(positive) <= far_steps) return false;
  std::ranges::sort(positive);

  double step = INFINITY;
  for (size_t i = 1; i < positive.size(); ++i) {
    if (positive[i] > positive[i - 1]) step = std::min(step, positive[i] - positive[i - 1]);
  }
  const bool is_rarely_near =
      50 * near <= positive.size() && zeros > 4 * near && positive[0] > 3 * step;
  uint64_t divisor = 0;
  for (const double value : positive)
    divisor = std::gcd(divisor, value < 1e18 ? static_cast<uint64_t>(value) : 0);
  return is_rarely_near ||
         positive[0] > far_steps * std::clamp(static_cast<double>(divisor), 1.0, kCoarsestStep);
}

}  // namespace

bool HasSentinelDigits(double value) {
  constexpr std::array kEnds{127.0,   128.0,        255.0,        32767.0,     32768.0,
                             65535.0, 2147483647.0, 2147483648.0, 4294967295.0};
  if (std::ranges::count(kEnds, std::abs(value)) > 0) return true;
  std::string digits = fmt::format("{}", std::abs(value));
  std::erase(digits, '.');
  return (digits.size() > 1 || value == -9) && digits[0] >= '7' &&
         digits.find_first_not_of(digits[0]) == std::string::npos;
}

std::vector<double> FindMissingCodes(std::span<const double> values) {
  constexpr size_t kMostCodes = 6;
  std::vector<double> codes;
  std::vector<double> rest;
  while (values.size() >= kShortestLine && codes.size() < kMostCodes) {
    const auto [lowest, highest] = ExtremesOf(values);
    std::vector<double> found = CodesAboveAScale(values, lowest, highest);
    if (found.empty() && IsCodeAtEnd(values, highest, lowest)) found.push_back(highest);
    const std::vector<double> below = CodesBelowAScale(values, lowest);
    found.insert(found.end(), below.begin(), below.end());
    if (below.empty() && (lowest == 0 ? IsZeroACode(values) : IsCodeAtEnd(values, lowest, highest)))
      found.push_back(lowest);
    if (found.empty()) break;
    codes.insert(codes.end(), found.begin(), found.end());
    rest = std::vector(values.begin(), values.end());
    std::erase_if(rest, [&](double value) { return std::ranges::count(found, value) > 0; });
    values = rest;
  }
  return codes;
}

std::map<size_t, std::vector<double>> MissingCodesByLine(const TableView& table, Side side) {
  constexpr double kClearSteps = 10;
  std::map<size_t, std::vector<double>> codes;
  size_t lines = 0;
  size_t with_zero = 0;
  ForEachLine(table.data, table.row_ids.size(), side, [&](const Line& line) {
    std::vector<double> found = FindMissingCodes(line.values);
    ++lines;
    with_zero += std::ranges::count(found, 0.0);
    if (!found.empty()) codes[line.line] = std::move(found);
  });
  if (with_zero < 2 || 4 * with_zero < lines) return codes;
  ForEachLine(table.data, table.row_ids.size(), side, [&](const Line& line) {
    if (ExtremesOf(line.values).first == 0 && IsZeroACode(line.values, kClearSteps) &&
        std::ranges::count(codes[line.line], 0.0) == 0)
      codes[line.line].push_back(0);
  });
  return codes;
}

std::vector<std::string> WarningsOfSentinels(const Table& table, Side side) {
  constexpr size_t kMostWarnings = 3;
  const SparseColumns& data = table.data;
  std::map<double, Sighting> sentinels;
  std::map<size_t, std::vector<double>> codes = MissingCodesByLine(table, side);
  if (codes.empty()) return {};
  ForEachLine(data, table.row_ids.size(), side, [&](const Line& line) {
    for (const double code : codes[line.line]) {
      Sighting& known = sentinels[code];
      known.count += std::ranges::count(line.values, code);
      known.first = std::min(
          known.first, line.EntryOf(std::ranges::find(line.values, code) - line.values.begin()));
    }
  });
  std::vector<std::pair<double, Sighting>> found(sentinels.begin(), sentinels.end());
  std::ranges::stable_sort(found, std::greater(),
                           [](const auto& item) { return item.second.count; });
  found.resize(std::min(found.size(), kMostWarnings));
  std::vector<std::string> warnings;
  for (const auto& [value, sighting] : found) {
    const Cell cell = CellsAt(data, {sighting.first})[0];
    const std::vector<std::string>& fields = table.field_order.names;
    if (value < 0 && value > -9 && fields.size() == 3 && IsCountLabel(fields[2]))
      continue;  // a return
    const bool is_ordinary_too =
        static_cast<uint64_t>(std::ranges::count(data.values, value)) > sighting.count;
    warnings.push_back(fmt::format(
        "the value {} stands apart from the others in {}, first in {}; if it marks a missing "
        "value, pass --missing{}{}{}",
        value, Count(sighting.count, "cell"), NameCell(table, cell.row, cell.column),
        value == 0 ? ' ' : '=', value,
        is_ordinary_too ? ", which erases it in every variable; a --codebook has missing codes for "
                          "each variable, and --types auto drafts the plainest"
                        : ""));
  }
  return warnings;
}

}  // namespace fedmc::node
