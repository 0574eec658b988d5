// The cells that both files have. Growth and a sliding window leave them as they were, so they can
// be held to a close match.
#include <algorithm>
#include <cmath>
#include <map>

#include "node/screening/comparison.h"
#include "node/screening/lines.h"
#include "node/validation/data_checks.h"
#include "node/validation/line_values.h"

namespace fedmc::node {
namespace {

// In standard deviations: a change of the values that matters, one of the rows' means, and the most
// that one value or mean counts for.
constexpr double kLargeShift = 0.5;
constexpr double kLargeChange = 0.25;
constexpr double kFarthestChange = 3;

// A sliding window numbers its lines afresh if the file has no ids.
bool HasOwnIds(const Table& table) {
  return !table.field_order.positions.empty() ||
         (table.row_ids != NumberedIds(table.row_ids.size()) &&
          table.column_ids != NumberedIds(table.column_ids.size()));
}

// The mean change from each value to its counterpart, in standard deviations.
double MeanChange(const LineValues& line, double deviation) {
  double sum = 0;
  for (size_t i = 0; i < line.before.size(); ++i)
    sum += std::min(std::abs(line.after[i] - line.before[i]) / deviation, kFarthestChange);
  return sum / static_cast<double>(line.before.size());
}

Fault CheckLine(const std::string& name, LineValues& line, double least_deviation, bool by_cell) {
  // What the quantiles could move by if every value had been drawn again, times the count's root.
  constexpr double kByChance = 8;
  const double deviation =
      std::max(MomentsOf(line.before, line.before[0]).Deviation(), least_deviation);
  if (!(deviation > 0) || line.before.size() < 2 * kShortestLine) return std::nullopt;
  const double of_cells = MeanChange(line, deviation);
  std::ranges::sort(line.before);
  std::ranges::sort(line.after);
  if (MeanChange(line, deviation) > kLargeShift + kByChance / std::sqrt(line.before.size())) {
    return fmt::format("the values of {} have changed: cells that ran {} now run {}", name,
                       DescribeSorted(line.before), DescribeSorted(line.after));
  }
  if (!by_cell || !(of_cells > kLargeShift)) return std::nullopt;
  return fmt::format(
      "the cells of {} have changed by {:.2g} standard deviations on average, as if values were "
      "under the wrong ids; earlier files kept theirs",
      name, of_cells);
}

Fault CheckLines(const FilePair& files, const std::vector<FilePair::Entry>& kept, bool by_cell) {
  const SparseColumns& data = files.before().data;
  const Side has_units =
      files.RowsAreTimes() ? Side::kColumns : NarrowSide(data, files.Lines(Side::kRows));
  const double of_file = MomentsOf(data.values, data.values[0]).Deviation();
  for (const Side side : {Side::kNone, Side::kRows, Side::kColumns}) {
    if (side == Side::kRows && files.RowsAreTimes()) continue;
    std::map<uint32_t, LineValues> lines;
    for (const FilePair::Entry& entry : kept) {
      if (!files.IsWeighty(side, entry.LineOn(side))) continue;
      LineValues& line = lines[entry.LineOn(side)];
      line.before.push_back(entry.earlier.value());
      line.after.push_back(entry.value);
    }
    // One user or one record may well be rewritten.
    const bool is_whole = side == Side::kNone || side == files.SideOfVariables();
    for (auto& [number, line] : lines) {
      if (Fault fault = CheckLine(files.NameOf(side, number), line, side == has_units ? 0 : of_file,
                                  by_cell && is_whole))
        return fault;
    }
  }
  return std::nullopt;
}

// Values that have slipped into other rows keep their distribution, but not the rows' means.
Fault CheckRowLevels(const FilePair& files, const std::vector<FilePair::Entry>& kept) {
  std::vector<ValueMoments> before(files.Lines(Side::kRows));
  std::vector<ValueMoments> after(before.size());
  for (const FilePair::Entry& entry : kept) {
    before[entry.row].Add(entry.earlier.value() - kept[0].value);
    after[entry.row].Add(entry.value - kept[0].value);
  }
  double entries = 0;
  double rows = 0;
  double squares = 0;
  std::pair<double, uint32_t> farthest;
  for (uint32_t j = 0; j < before.size(); ++j) {
    const auto count = static_cast<double>(before[j].count);
    if (count < kShortestLine) continue;
    const double deviation = std::hypot(before[j].Deviation(), after[j].Deviation()) / std::sqrt(2);
    if (!(deviation > 0)) continue;
    const double change = std::abs(after[j].Mean() - before[j].Mean()) / deviation;
    const double square = count * std::pow(std::min(change, kFarthestChange), 2);
    farthest = std::max(farthest, std::pair(square, j));
    entries += count;
    squares += square;
    ++rows;
  }
  // If every value were drawn again, a row would add about 2.3, give or take 4.
  const double by_chance = 2.5 * rows + 20 * std::sqrt(rows);
  if (!(squares - by_chance > kLargeChange * kLargeChange * entries)) return std::nullopt;
  const uint32_t j = farthest.second;
  return fmt::format(
      "the levels of its {}s have changed, as if values were under the wrong ids: the same cells "
      "of {} had a mean of {:.4g}, and now have {:.4g}",
      files.Noun(Side::kRows), files.NameOf(Side::kRows, j), kept[0].value + before[j].Mean(),
      kept[0].value + after[j].Mean());
}

}  // namespace

Fault CheckKeptCells(const FilePair& files, bool keeps_values) {
  std::vector<FilePair::Entry> kept;
  EntrySampler sampler(files.after());
  files.ForEachAfter([&](const FilePair::Entry& entry) {
    if (entry.earlier && sampler.Takes()) kept.push_back(entry);
  });
  if (std::ranges::all_of(kept, [](const FilePair::Entry& e) { return e.earlier == e.value; }))
    return std::nullopt;
  if (Fault fault = CheckLines(files, kept, keeps_values && HasOwnIds(files.after()))) return fault;
  return files.RowsAreTimes() ? Fault() : CheckRowLevels(files, kept);
}

}  // namespace fedmc::node
