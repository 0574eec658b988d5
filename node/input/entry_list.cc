#include "node/input/entry_list.h"

#include <algorithm>
#include <atomic>

#include "common/base/shares.h"
#include "common/base/text.h"
#include "node/input/field_names.h"
#include "node/input/table_times.h"

namespace fedmc::node {
namespace {

struct Repeats {
  uint64_t count = 0;
  std::vector<Entry> examples;
  SparseColumns earlier;  // as in Table
};

struct SortedEntries {
  SparseColumns data;
  bool has_repeats;
};

// Within a column, the entries of one cell keep the order of their lines.
SortedEntries SortIntoColumns(const EntryList& list, size_t threads) {
  const size_t columns = list.column_ids.size();
  // Each share of the list counts for every column.
  constexpr size_t kLeastShare = size_t{1} << 17U;
  const size_t shares = std::clamp<size_t>(list.size() / (kLeastShare + 8 * columns), 1, threads);
  const auto bound = [&](size_t share) { return list.size() * share / shares; };
  SparseColumns data;
  std::vector<std::vector<uint64_t>> next(shares, std::vector<uint64_t>(columns));
  ForEachShare(shares, [&](size_t share) {
    if (share == 0) ResizeHuge(list.size(), data.rows);
    if (share == shares - 1) ResizeHuge(list.size(), data.values);
    uint64_t* counts = next[share].data();
    for (uint64_t i = bound(share), end = bound(share + 1); i < end; ++i) ++counts[list[i].column];
  });
  data.starts.reserve(columns + 1);
  for (size_t k = 0; k < columns; ++k) {
    uint64_t place = data.starts.back();
    for (std::vector<uint64_t>& places : next) place += std::exchange(places[k], place);
    data.starts.push_back(place);
  }
  ForEachShare(shares, [&](size_t share) {
    uint64_t* places = next[share].data();
    for (uint64_t i = bound(share), end = bound(share + 1); i < end; ++i) {
      const Entry& entry = list[i];
      const uint64_t place = places[entry.column]++;
      data.rows[place] = entry.row;
      data.values[place] = entry.value;
    }
  });
  std::atomic<bool> has_repeats = false;
  ForEachShare(shares, [&](size_t share) {
    if (data.SortColumns(columns * share / shares, columns * (share + 1) / shares))
      has_repeats = true;
  });
  return {std::move(data), has_repeats};
}

Repeats MergeRepeats(std::string_view rule, SparseColumns& data) {
  const bool take_mean = rule == "mean";
  const bool take_sum = rule == "sum";
  constexpr size_t kExamples = 3;
  Repeats repeats;
  uint64_t kept = 0;
  uint64_t e = 0;
  for (uint32_t k = 0; k < data.columns(); ++k) {
    while (e < data.starts[k + 1]) {
      const uint32_t row = data.rows[e];
      double value = data.values[e++];
      double earlier = 0;
      for (double seen = 2; e < data.starts[k + 1] && data.rows[e] == row; ++e, ++seen) {
        earlier = BoundedSum(earlier, data.values[e - 1]);
        value = take_mean  ? value + (data.values[e] / seen - value / seen)
                : take_sum ? BoundedSum(value, data.values[e])
                           : data.values[e];
        if (seen == 2 && repeats.examples.size() < kExamples)
          repeats.examples.push_back({row, k, 0});
      }
      if (earlier != 0 && rule.empty()) {
        repeats.earlier.rows.push_back(row);
        repeats.earlier.values.push_back(earlier);
      }
      data.rows[kept] = row;
      data.values[kept++] = value;
    }
    data.starts[k + 1] = kept;
    repeats.earlier.starts.push_back(repeats.earlier.entries());
  }
  repeats.count = e - kept;
  data.rows.resize(kept);
  data.values.resize(kept);
  return repeats;
}

std::string DescribeRepeats(const EntryList& list, const Repeats& repeats) {
  constexpr size_t kLinesShown = 4;
  std::vector<std::string> cells;
  for (const Entry& cell : repeats.examples) {
    std::vector<std::string> lines;
    for (uint64_t i = 0; i < list.size() && lines.size() < kLinesShown; ++i) {
      if (list[i].row == cell.row && list[i].column == cell.column)
        lines.push_back(std::to_string(list.LineOf(i)));
    }
    cells.push_back(fmt::format(
        "{} on lines {}",
        NameCell(list.field_order, list.row_ids[cell.row], list.column_ids[cell.column]),
        Join(lines, " and ")));
  }
  return fmt::format("{} of a cell ({})", Count(repeats.count, "repeat"), Join(cells, "; "));
}

// A limit that a later line has replaced is none.
RecordNotes NotesOfLimits(const EntryList& list, const SparseColumns& data) {
  if (list.censored.empty()) return {};
  std::vector<double> sides(data.entries());
  for (const auto& [place, side] : list.censored) {
    const uint64_t e = data.Find(list[place].row, list[place].column).value();
    if (data.values[e] == list[place].value) sides[e] = static_cast<double>(side);
  }
  const SparseColumns marks{data.starts, data.rows, sides, {}};
  return {marks.Filtered([&](size_t /*column*/, uint64_t e) { return sides[e] != 0; }),
          Ids(data.columns())};
}

}  // namespace

void EntryList::NoteLine(uint64_t line) {
  if (!line_runs_.empty() && line_runs_.back().first_entry + 1 == size_ &&
      line_runs_.back().first_line == line) {
    line_runs_.back().step = 0;
  } else {
    line_runs_.push_back({size_, line, 1});
  }
}

void EntryList::AddLines(std::span<const Entry> entries, uint64_t first_line) {
  for (size_t done = 0; done < entries.size();) {
    Add(entries[done], first_line + done);
    ++done;
    if (line_runs_.back().step != 1) continue;
    std::vector<Entry>& block = blocks_.back();
    const size_t room = std::min<size_t>(block.capacity(), kBlockEntries) - block.size();
    const auto rest = entries.subspan(done, std::min(entries.size() - done, room));
    block.insert(block.end(), rest.begin(), rest.end());
    size_ += rest.size();
    done += rest.size();
  }
}

void EntryList::SwapRowsAndColumns() {
  std::swap(row_ids, column_ids);
  for (std::vector<Entry>& block : blocks_) {
    for (Entry& entry : block) std::swap(entry.row, entry.column);
  }
}

std::vector<uint32_t> EntryList::Renumber(uint32_t Entry::*line) {
  std::vector<uint32_t> numbers;
  for (uint64_t i = 0; i < size_; ++i) numbers.push_back((*this)[i].*line);
  std::ranges::sort(numbers);
  numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
  for (std::vector<Entry>& block : blocks_) {
    for (Entry& entry : block)
      entry.*line = std::ranges::lower_bound(numbers, entry.*line) - numbers.begin();
  }
  return numbers;
}

uint64_t EntryList::LineOf(uint64_t i) const {
  const auto after = std::partition_point(line_runs_.begin(), line_runs_.end(),
                                          [i](const LineRun& run) { return run.first_entry <= i; });
  return std::prev(after)->LineOf(i);
}

StatusOr<Table> BuildTable(EntryList& list, const InputOptions& options) {
  const std::string& duplicates = options.duplicates;
  auto [data, has_repeats] = SortIntoColumns(list, options.Threads());
  FieldOrder& order = list.field_order;
  // Lines with no value, or a 1, are events however their field is named.
  const bool rated = !order.valueless() && order.names.size() == 3 &&
                     IsRatingLabel(order.names[2]) &&
                     std::ranges::any_of(data.values, [](double value) { return value != 1; });
  order.adds_up = duplicates.empty() ? !rated : duplicates == "sum";
  const std::string rule = !duplicates.empty() ? duplicates
                           : order.valueless() ? "sum"
                           : order.adds_up     ? ""
                                               : "last";
  Repeats repeats = has_repeats ? MergeRepeats(rule, data) : Repeats{};
  list.report.duplicates = repeats.count;
  const bool counted = order.names.size() == 3 && IsCountLabel(order.names[2]);
  if (repeats.count > 0 && rule != "sum" && !(rule.empty() && options.for_ranking && counted)) {
    const std::string found = DescribeRepeats(list, repeats);
    if (duplicates.empty() && !(rule.empty() && (options.for_ranking || counted)))
      list.report.lost_repeats = repeats.count;
    if (rule == "error")
      return InputError("{}; --duplicates last, mean or sum accepts them", found);
    list.report.warnings.push_back(fmt::format(
        "{}; the {} value stands (see --duplicates){}", found, rule.empty() ? "last" : rule,
        rule.empty() ? ", but for ranking they add up" : ""));
  }
  const bool of_interactions =
      order.valueless() || counted || (options.for_ranking && order.adds_up);
  SparseColumns times = TimesByColumn(list, of_interactions, options.Threads());
  Table table{std::move(list.row_ids), std::move(list.column_ids), std::move(data), order,
              std::move(list.sheet)};
  if (repeats.earlier.entries() > 0) table.earlier = std::move(repeats.earlier);
  table.times = std::move(times);
  table.notes = NotesOfLimits(list, table.data);
  return table;
}

}  // namespace fedmc::node
