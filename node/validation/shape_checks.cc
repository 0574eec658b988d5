// The checks of which cells a new file has.
#include <algorithm>
#include <functional>

#include "absl/container/flat_hash_set.h"
#include "common/base/bytes.h"
#include "common/base/text.h"
#include "common/files/checksum.h"
#include "common/time/timeline.h"
#include "node/validation/data_checks.h"

namespace fedmc::node {
namespace {

bool IsConstant(const Table& table) {
  const std::vector<double>& values = table.data.values;
  return std::ranges::adjacent_find(values, std::not_equal_to()) == values.end();
}

uint64_t UsedColumns(const Table& table) {
  return table.data.columns() - table.data.EmptyColumns().size();
}

// Of all entries, those in a column that equals an earlier one. Short ones do so by chance.
double CopiedShare(const SparseColumns& data) {
  constexpr size_t kShortest = 5;
  absl::flat_hash_set<uint64_t> seen;
  double copied = 0;
  for (size_t k = 0; k < data.columns(); ++k) {
    const auto [begin, end] = data.Column(k);
    if (end - begin < kShortest) continue;
    const uint64_t digest = Hash(BytesOf(std::span(data.values).subspan(begin, end - begin)),
                                 Hash(BytesOf(std::span(data.rows).subspan(begin, end - begin))));
    if (!seen.insert(digest).second) copied += static_cast<double>(end - begin);
  }
  return copied / static_cast<double>(std::max<size_t>(data.entries(), 1));
}

std::vector<bool> RemainingLines(const FilePair& files, Side side) {
  std::vector<bool> remains(files.Lines(side));
  files.ForEachAfter([&](const FilePair::Entry& entry) {
    if (entry.LineOn(side) != kUnknownId) remains[entry.LineOn(side)] = true;
  });
  return remains;
}

// The last time that has an entry, and its row. Empty unless all the row ids spell times.
std::optional<std::pair<double, uint32_t>> LastTimeOf(const Table& table, TimeReading reading) {
  const std::vector<double> times = TimesOf(table.row_ids, reading);
  if (times.empty() || table.data.entries() == 0) return std::nullopt;
  const uint32_t row = std::ranges::max(table.data.rows, {}, [&](uint32_t j) { return times[j]; });
  return std::pair(times[row], row);
}

}  // namespace

Fault CheckKindOfValues(const FilePair& files) {
  const bool valueless = files.after().field_order.valueless();
  if (valueless != files.before().field_order.valueless()) {
    return valueless ? "it has no field of values, and the last good file had one"
                     : "it has a field of values, and the last good file had none";
  }
  if (valueless || files.after().data.entries() < 2 || !IsConstant(files.after()) ||
      IsConstant(files.before()))
    return std::nullopt;
  return fmt::format("all its values are {}, and those of the last good file varied",
                     files.after().data.values[0]);
}

Fault CheckCopiedColumns(const FilePair& files) {
  // Every column twice would add a half.
  constexpr double kMostRise = 0.3;
  const double now = CopiedShare(files.after().data);
  const double then = now > kMostRise ? CopiedShare(files.before().data) : 0;
  if (now - then <= kMostRise) return std::nullopt;
  return fmt::format(
      "{:.0f}% of its entries are in {}s that are copies of others, against {:.0f}% in the last "
      "good file",
      100 * now, files.Noun(Side::kColumns), 100 * then);
}

Fault CheckSize(const FilePair& files, bool keeps_entries) {
  // A short sliding window can lose a third overnight, when a busy day leaves it.
  const double least = keeps_entries ? 0.8 : 0.6;
  // A few more or less say nothing, however small the file.
  constexpr double kFew = 20;
  const auto check = [&](uint64_t now, uint64_t then, double most, std::string_view noun,
                         std::string_view plural) -> Fault {
    const auto earlier = static_cast<double>(then);
    const bool shrank = static_cast<double>(now) < std::min(least * earlier, earlier - kFew);
    if (!shrank && static_cast<double>(now) <= most * earlier + kFew) return std::nullopt;
    return fmt::format("it has {}, and the last good file had {}{}", Count(now, noun, plural), then,
                       shrank ? ", so it may have been cut short" : "");
  };
  // The same columns may gain entries faster than a party gains columns.
  constexpr double kMostEntries = 10;
  constexpr double kMostColumns = 4;
  if (Fault fault = check(files.after().data.entries(), files.before().data.entries(), kMostEntries,
                          "entry", "entries"))
    return fault;
  return check(UsedColumns(files.after()), UsedColumns(files.before()), kMostColumns,
               files.Noun(Side::kColumns), "");
}

Fault CheckIds(const FilePair& files) {
  constexpr double kLeastShare = 0.25;
  for (const Side side : {Side::kRows, Side::kColumns}) {
    if (side == Side::kRows && files.RowsAreTimes()) continue;
    const std::vector<bool> remains = RemainingLines(files, side);
    double share = 0;
    uint32_t example = 0;
    for (uint32_t line = remains.size(); line-- > 0;) {
      if (remains[line]) share += static_cast<double>(files.CountOf(side, line));
      if (!remains[line] && files.CountOf(side, line) > 0) example = line;
    }
    share /= static_cast<double>(files.before().data.entries());
    if (share < kLeastShare) {
      return fmt::format(
          "its {} ids have changed: it lacks those of {:.0f}% of the last good file's entries, "
          "such as {}",
          files.Noun(side), 100 * (1 - share), files.NameOf(side, example));
    }
  }
  return std::nullopt;
}

Fault CheckLostVariables(const FilePair& files) {
  const Side side = files.SideOfVariables();
  const double cells = files.UsedLines(side == Side::kRows ? Side::kColumns : Side::kRows);
  const std::vector<bool> remains = RemainingLines(files, side);
  for (uint32_t line = 0; line < remains.size(); ++line) {
    const uint64_t count = files.CountOf(side, line);
    if (remains[line] || !files.IsWeighty(side, line) || 2 * static_cast<double>(count) < cells)
      continue;
    return fmt::format("it has no entry in {}, where the last good file had {}",
                       files.NameOf(side, line), count);
  }
  return std::nullopt;
}

Fault CheckLastTime(const FilePair& files) {
  const TimeReading reading = files.before().field_order.time_reading;
  if (!IsDated(reading)) return std::nullopt;
  const auto then = LastTimeOf(files.before(), reading);
  const auto now = LastTimeOf(files.after(), reading);
  if (!then || !now || now->first >= then->first) return std::nullopt;
  return fmt::format("it ends at {}, and the last good file at {}, so it may be an old export",
                     Quote(files.after().row_ids[now->second]),
                     Quote(files.before().row_ids[then->second]));
}

}  // namespace fedmc::node
