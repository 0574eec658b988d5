#include "node/screening/gross_values.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "common/base/extremes.h"

namespace fedmc::node {
namespace {

// Gross values lie this many times as far from the median as any other does. The two largest of a
// tail that has a mean are so far apart less than one time in ten, and its tenth and eleventh
// largest next to never.
constexpr double kGap = 10;
// They are no more than this share of their line, or the next if they are all one value.
constexpr double kMostShare = 0.1;
constexpr double kMostShareOfOneValue = 0.45;
// Different values that fill more than this share of a row or a column are a population.
constexpr double kPopulationShare = 0.05;

// The distance from the median beyond which values are gross, or infinity.
double GrossBeyond(std::span<const double> values, double median, double usual) {
  std::vector<double> far;
  double nearest = 0;  // the farthest of the others
  for (const double value : values) {
    const double distance = std::abs(value - median);
    if (distance > kGap * usual) {
      far.push_back(value);
    } else {
      nearest = std::max(nearest, distance);
    }
  }
  const auto distance_of = [&](double value) { return std::abs(value - median); };
  std::ranges::sort(far, std::greater(), distance_of);
  const auto count = static_cast<double>(values.size());
  double beyond = INFINITY;
  bool one_value = true;
  for (size_t i = 0; i < far.size(); ++i) {
    one_value = one_value && far[i] == far[0];
    if (static_cast<double>(i + 1) >
        std::max((one_value ? kMostShareOfOneValue : kMostShare) * count, 1.0))
      break;
    const double next = i + 1 < far.size() ? distance_of(far[i + 1]) : nearest;
    if (next > 0 && distance_of(far[i]) > kGap * next) beyond = next;
  }
  return beyond;
}

// The lines whose suspects are a population: a storm in a row of gauges, or a
// variable that is mostly zero.
std::set<uint32_t> Populations(const std::vector<Cell>& suspects, uint32_t Cell::*line,
                               const std::vector<uint64_t>& counts) {
  std::map<uint32_t, std::set<double>> values;
  for (const Cell& cell : suspects) values[cell.*line].insert(cell.value);
  std::set<uint32_t> populations;
  for (const auto& [number, distinct] : values) {
    const auto share = static_cast<double>(distinct.size()) / static_cast<double>(counts[number]);
    if (distinct.size() >= 3 ? share > kPopulationShare : distinct.size() == 2 && share > 0.5)
      populations.insert(number);
  }
  return populations;
}

// A value that is gross in several cells, and in most that have it, is a code. It is then as false
// where it merely ends a wide line.
void AddCodes(const SparseColumns& data, size_t rows, Side side, std::vector<uint64_t>& gross) {
  constexpr int kSightings = 3;
  std::map<double, int64_t> codes;
  for (const uint64_t e : gross) ++codes[data.values[e]];
  std::erase_if(codes, [&](const std::pair<const double, int64_t>& code) {
    return code.second < kSightings || code.first == 0 ||
           2 * code.second < std::ranges::count(data.values, code.first);
  });
  if (codes.empty()) return;
  ForEachLine(data, rows, side, [&](const Line& line) {
    const auto [lowest, highest] = ExtremesOf(line.values);
    for (size_t i = 0; i < line.values.size(); ++i) {
      const double value = line.values[i];
      if ((value == lowest || value == highest) && codes.contains(value))
        gross.push_back(line.EntryOf(i));
    }
  });
  std::ranges::sort(gross);
  gross.erase(std::unique(gross.begin(), gross.end()), gross.end());
}

}  // namespace

std::vector<uint64_t> FindGrossValues(const SparseColumns& data, size_t rows) {
  std::vector<uint64_t> suspects;
  const Side side = NarrowSide(data, rows);
  ForEachLine(data, rows, side, [&](const Line& line) {
    if (line.values.size() < kShortestLine) return;
    const Bulk bulk = BulkOf(line.values);
    const double beyond = GrossBeyond(line.values, bulk.median, bulk.half_reach);
    for (size_t i = 0; std::isfinite(beyond) && i < line.values.size(); ++i) {
      if (std::abs(line.values[i] - bulk.median) > beyond) suspects.push_back(line.EntryOf(i));
    }
  });
  if (suspects.empty()) return suspects;
  std::ranges::sort(suspects);

  const std::vector<Cell> cells = CellsAt(data, suspects);
  std::vector<uint64_t> column_counts;
  for (size_t k = 0; k < data.columns(); ++k) column_counts.push_back(data.Column(k).size());
  const std::set<uint32_t> in_rows = Populations(cells, &Cell::row, data.RowCounts(rows));
  const std::set<uint32_t> in_columns = Populations(cells, &Cell::column, column_counts);
  std::vector<uint64_t> gross;
  for (size_t i = 0; i < cells.size(); ++i) {
    if (!in_rows.contains(cells[i].row) && !in_columns.contains(cells[i].column))
      gross.push_back(suspects[i]);
  }
  AddCodes(data, rows, side, gross);
  return gross;
}

std::vector<Cell> CellsAt(const SparseColumns& data, const std::vector<uint64_t>& entries) {
  std::vector<Cell> cells;
  uint32_t column = 0;
  for (const uint64_t e : entries) {
    while (e >= data.starts[column + 1]) ++column;
    cells.push_back({data.rows[e], column, data.values[e]});
  }
  return cells;
}

SparseColumns Without(const SparseColumns& data, const std::vector<uint64_t>& entries) {
  auto next = entries.begin();
  return data.Filtered([&](size_t /*column*/, uint64_t e) {
    if (next == entries.end() || *next != e) return true;
    ++next;
    return false;
  });
}

}  // namespace fedmc::node
