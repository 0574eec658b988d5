#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "common/sums/split.h"

namespace fedmc::node {

// Positions in the arrays of SparseColumns.
struct EntryRange {
  uint64_t begin = 0;
  uint64_t end = 0;

  size_t size() const { return end - begin; }
  bool operator==(const EntryRange&) const = default;
};

// The sum of two values of one cell, which stays finite.
inline double BoundedSum(double a, double b) {
  return std::clamp(a + b, std::numeric_limits<double>::lowest(),
                    std::numeric_limits<double>::max());
}

// Observed entries, column by column. Within a column they are sorted by part, then by row.
struct SparseColumns {
  std::vector<uint64_t> starts{0};
  std::vector<uint32_t> rows;
  std::vector<double> values;
  // Empty if all entries are in part 0.
  std::vector<uint16_t> parts;

  size_t columns() const { return starts.size() - 1; }
  size_t entries() const { return values.size(); }

  EntryRange Column(size_t column) const { return {starts[column], starts[column + 1]}; }

  [[gnu::always_inline]] EntryRange Column(size_t column, PartRange range) const {
    if (range.begin == range.end) return {};
    const EntryRange all = Column(column);
    if (parts.empty()) return all;
    const auto first_of = [&](uint32_t part) -> uint64_t {
      if (part == 0 || part > UINT16_MAX) return part == 0 ? all.begin : all.end;
      return std::lower_bound(parts.data() + all.begin, parts.data() + all.end, part) -
             parts.data();
    };
    return {first_of(range.begin), first_of(range.end)};
  }

  // The position of a cell's entry. The column must be unsplit.
  std::optional<uint64_t> Find(uint32_t row, size_t column) const {
    const uint32_t* end = rows.data() + starts[column + 1];
    const uint32_t* found = std::lower_bound(rows.data() + starts[column], end, row);
    return found != end && *found == row ? std::optional<uint64_t>(found - rows.data())
                                         : std::nullopt;
  }

  // For columns that have several items in a cell, as times do: those of one cell, which are none
  // past the last column; and the first of each.
  std::span<const double> ItemsOf(uint32_t row, size_t column) const;
  SparseColumns FirstOfEachCell() const;

  // Adds a column with those entries of `from`, unsplit.
  void Append(const SparseColumns& from, EntryRange range);
  // Those columns, in that order and unsplit. One past the last, such as kUnknownId, is empty.
  SparseColumns Taken(std::span<const uint32_t> columns) const;

  std::vector<uint32_t> EmptyColumns() const;
  // How many entries each of `count` rows has.
  std::vector<uint64_t> RowCounts(size_t count) const;

  // Restores the order after `rows` or `parts` have changed. Ties keep their order.
  void SortColumns() { SortColumns(0, columns()); }
  // Of the columns from `first` up to `last`. Several threads may each take their own. Returns
  // whether there were ties.
  bool SortColumns(size_t first, size_t last);

  // `marks` has one for each row.
  SparseColumns WithoutRows(const std::vector<bool>& marks) const;
  // Unsplit.
  SparseColumns InParts(PartRange range) const;

  // The entries for which `keep(column, entry)` is true.
  template <typename Keep>
  SparseColumns Filtered(Keep keep) const {
    SparseColumns kept;
    for (size_t k = 0; k < columns(); ++k) {
      for (uint64_t e = starts[k]; e < starts[k + 1]; ++e) {
        if (!keep(k, e)) continue;
        kept.rows.push_back(rows[e]);
        kept.values.push_back(values[e]);
        if (!parts.empty()) kept.parts.push_back(parts[e]);
      }
      kept.starts.push_back(kept.entries());
    }
    return kept;
  }
};

}  // namespace fedmc::node
