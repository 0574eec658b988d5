// The checks of a new file's values. Growth and a sliding window leave the cells that both files
// have as they were, so those can be held to a close match, and the others only to a loose one.
#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "common/base/text.h"
#include "node/screening/comparison.h"
#include "node/screening/lines.h"
#include "node/validation/data_checks.h"

namespace fedmc {
namespace {

using PairedEntry = FilePair::Entry;

// More entries would not change a verdict.
constexpr uint64_t kEnoughEntries = 1U << 20U;
// A line is judged on its own if it has this many entries, and this share of all.
constexpr uint64_t kLongLine = 30;
constexpr double kWeightyShare = 0.002;
// In standard deviations: a change of the values that matters, one of the rows' means, and the most
// that one value or mean counts for.
constexpr double kLargeShift = 0.5;
constexpr double kLargeChange = 0.25;
constexpr double kFarthestChange = 3;

// The lines of a side that are no times, since a sliding window may number those afresh.
std::vector<Side> SidesToJudge(const FilePair& files) {
  if (files.RowsAreTimes()) return {Side::kNone, Side::kColumns};
  return {Side::kNone, Side::kRows, Side::kColumns};
}

bool IsWeighty(const FilePair& files, Side side, uint32_t line) {
  return line != kUnknownId && files.CountOf(side, line) >= kLongLine &&
         static_cast<double>(files.CountOf(side, line)) >=
             kWeightyShare * static_cast<double>(files.CountOf(Side::kNone, 0));
}

// Takes an even sample of a file's entries, in steps that fall in with no pattern of it.
class Sampler {
 public:
  explicit Sampler(const Table& table)
      : share_(kEnoughEntries / static_cast<double>(std::max<size_t>(table.data.entries(), 1))) {}

  bool Takes() {
    constexpr double kGolden = 0.6180339887498949;
    turn_ += turn_ < 1 - kGolden ? kGolden : kGolden - 1;
    return turn_ < share_;
  }

 private:
  double share_;
  double turn_ = 0;
};

// Of one line, in the two files.
struct Values {
  std::vector<double> before;
  std::vector<double> after;
};

// ---- Gaps

struct Filling {
  double value = 0;    // that most of the line's former gaps now have, if any does
  uint64_t lead = 0;   // of the vote that finds it
  double filled = 0;   // gaps that now have it
  double earlier = 0;  // entries that had it
};

bool IsFormerGap(const PairedEntry& entry) {
  return entry.row != kUnknownId && entry.column != kUnknownId && !entry.earlier;
}

std::vector<Filling> FillingsOf(const FilePair& files, Side side) {
  std::vector<Filling> lines(files.Lines(side));
  files.ForEachAfter([&](const PairedEntry& entry) {
    if (!IsFormerGap(entry)) return;
    Filling& line = lines[entry.LineOn(side)];
    if (line.lead == 0) line.value = entry.value;
    line.lead = line.value == entry.value ? line.lead + 1 : line.lead - 1;
  });
  files.ForEachAfter([&](const PairedEntry& entry) {
    if (IsFormerGap(entry) && lines[entry.LineOn(side)].value == entry.value)
      ++lines[entry.LineOn(side)].filled;
  });
  files.ForEachBefore([&](const PairedEntry& entry) {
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

double UsedLines(const FilePair& files, Side side) {
  double used = 0;
  for (uint32_t line = 0; line < files.Lines(side); ++line) used += files.CountOf(side, line) > 0;
  return used;
}

// ---- Cells that both files have

// The mean distance between the quantiles, in standard deviations, less what chance could give if
// every value had been drawn again.
double ShiftOf(Values& line, double least_deviation) {
  constexpr double kByChance = 8;
  const auto count = static_cast<double>(line.before.size());
  const double deviation =
      std::max(MomentsOf(line.before, line.before[0]).Deviation(), least_deviation);
  if (!(deviation > 0)) return 0;
  std::ranges::sort(line.before);
  std::ranges::sort(line.after);
  double sum = 0;
  for (size_t i = 0; i < line.before.size(); ++i)
    sum += std::min(std::abs(line.after[i] - line.before[i]) / deviation, kFarthestChange);
  return sum / count - kByChance / std::sqrt(count);
}

std::string DescribeSorted(const std::vector<double>& values) {
  return fmt::format("from {:.4g} to {:.4g} with a median of {:.4g}", values.front(), values.back(),
                     values[values.size() / 2]);
}

Fault CheckDistributions(const FilePair& files, const std::vector<PairedEntry>& kept) {
  const SparseColumns& data = files.before().data;
  const Side has_units =
      files.RowsAreTimes() ? Side::kColumns : NarrowSide(data, files.Lines(Side::kRows));
  const double of_file = MomentsOf(data.values, data.values[0]).Deviation();
  for (const Side side : SidesToJudge(files)) {
    std::map<uint32_t, Values> lines;
    for (const PairedEntry& entry : kept) {
      if (!IsWeighty(files, side, entry.LineOn(side))) continue;
      Values& line = lines[entry.LineOn(side)];
      line.before.push_back(entry.earlier.value());
      line.after.push_back(entry.value);
    }
    for (auto& [number, line] : lines) {
      if (!(ShiftOf(line, side == has_units ? 0 : of_file) > kLargeShift)) continue;
      return fmt::format("the values of {} have changed: cells that ran {} now run {}",
                         files.NameOf(side, number), DescribeSorted(line.before),
                         DescribeSorted(line.after));
    }
  }
  return std::nullopt;
}

// Values that have slipped into other rows keep their distribution, but not the rows' means.
Fault CheckRowLevels(const FilePair& files, const std::vector<PairedEntry>& kept) {
  std::vector<ValueMoments> before(files.Lines(Side::kRows));
  std::vector<ValueMoments> after(before.size());
  for (const PairedEntry& entry : kept) {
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
      "of "
      "{} had a mean of {:.4g}, and now have {:.4g}",
      files.Noun(Side::kRows), files.NameOf(Side::kRows, j), kept[0].value + before[j].Mean(),
      kept[0].value + after[j].Mean());
}

// ---- Cells that only the new file has

// Whether they lie outside the earlier range, and differ from it in size by `factor`.
bool IsInOtherUnit(Values& line, double factor) {
  constexpr double kMostInside = 0.1;
  // A date or a code among the variables takes few values in a night.
  if (std::set(line.after.begin(), line.after.end()).size() < kShortestLine || line.before.empty())
    return false;
  std::ranges::sort(line.before);
  std::ranges::sort(line.after);
  const auto inside = std::ranges::upper_bound(line.after, line.before.back()) -
                      std::ranges::lower_bound(line.after, line.before.front());
  const double then = std::abs(line.before[line.before.size() / 2]);
  const double now = std::abs(line.after[line.after.size() / 2]);
  // A size means little for values on both sides of zero, unless it dwarfs them all.
  const double largest = std::max(-line.before.front(), line.before.back());
  return static_cast<double>(inside) <= kMostInside * static_cast<double>(line.after.size()) &&
         then > 0 &&
         (now > factor * (line.before.front() < 0 ? largest : then) ||
          (line.before.front() > 0 && line.after.front() > 0 && now < then / factor));
}

}  // namespace

Fault CheckFilledGaps(const FilePair& files) {
  bool any = false;
  files.ForEachAfter([&](const PairedEntry& entry) { any = any || IsFormerGap(entry); });
  if (!any) return std::nullopt;
  const double rows = UsedLines(files, Side::kRows);
  const double columns = UsedLines(files, Side::kColumns);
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

Fault CheckKeptCells(const FilePair& files) {
  std::vector<PairedEntry> kept;
  Sampler sampler(files.after());
  files.ForEachAfter([&](const PairedEntry& entry) {
    if (entry.earlier && sampler.Takes()) kept.push_back(entry);
  });
  if (std::ranges::all_of(kept, [](const PairedEntry& e) { return e.earlier == e.value; }))
    return std::nullopt;
  if (Fault fault = CheckDistributions(files, kept)) return fault;
  return files.RowsAreTimes() ? Fault() : CheckRowLevels(files, kept);
}

Fault CheckNewCells(const FilePair& files) {
  // New records resemble the old. New readings need not: a river can rise tenfold in a day.
  const double factor = files.RowsAreTimes() ? 100 : 5;
  for (const Side side : {Side::kNone, files.RowsAreTimes() ? Side::kColumns : Side::kRows}) {
    std::map<uint32_t, Values> lines;
    Sampler of_after(files.after());
    files.ForEachAfter([&](const PairedEntry& entry) {
      if (!entry.earlier && IsWeighty(files, side, entry.LineOn(side)) && of_after.Takes())
        lines[entry.LineOn(side)].after.push_back(entry.value);
    });
    Sampler of_before(files.before());
    files.ForEachBefore([&](const PairedEntry& entry) {
      if (of_before.Takes() && lines.contains(entry.LineOn(side)))
        lines[entry.LineOn(side)].before.push_back(entry.value);
    });
    for (auto& [number, line] : lines) {
      if (!IsInOtherUnit(line, factor)) continue;
      return fmt::format(
          "the new values of {} seem to be in another unit: they run {}, and the earlier ones {}",
          files.NameOf(side, number), DescribeSorted(line.after), DescribeSorted(line.before));
    }
  }
  return std::nullopt;
}

}  // namespace fedmc
