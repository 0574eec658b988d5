#include "node/data/sparse_columns.h"

#include <bit>
#include <numeric>
#include <utility>

#include "common/base/huge_pages.h"

namespace fedmc::node {
namespace {

class ColumnSorter {
 public:
  explicit ColumnSorter(SparseColumns& data) : data_(data) {}

  // Returns whether there were ties.
  bool Sort(EntryRange column) {
    if (Rises(column) || SortByMarking(column) || SortByCounting(column)) return false;
    SortByComparing(column);
    return !Rises(column);
  }

 private:
  bool Rises(EntryRange column) const {
    uint64_t e = column.begin + 1;
    while (e < column.end && Key(e - 1) < Key(e)) ++e;
    return e >= column.end;
  }

  uint64_t Key(uint64_t e) const {
    return (data_.parts.empty() ? 0 : uint64_t{data_.parts[e]} << 32U) | data_.rows[e];
  }

  // Marks each row in a bitmap and reads them back in order, which is several times faster for
  // all but the sparsest columns. False if it does not apply.
  bool SortByMarking(EntryRange column) {
    const size_t words =
        *std::max_element(&data_.rows[column.begin], data_.rows.data() + column.end) / 64 + 1;
    if (!data_.parts.empty() || words > 8 * column.size()) return false;
    marks_.assign(words, 0);
    value_of_row_.resize(std::max(value_of_row_.size(), 64 * words));
    for (uint64_t e = column.begin; e < column.end; ++e) {
      const uint32_t row = data_.rows[e];
      const uint64_t mark = uint64_t{1} << (row % 64);
      if ((marks_[row / 64] & mark) != 0) return false;  // a repeat
      marks_[row / 64] |= mark;
      value_of_row_[row] = data_.values[e];
    }
    uint64_t e = column.begin;
    for (size_t word = 0; word < words; ++word) {
      for (uint64_t marks = marks_[word]; marks != 0; marks &= marks - 1, ++e) {
        data_.rows[e] = 64 * word + std::countr_zero(marks);
        data_.values[e] = value_of_row_[data_.rows[e]];
      }
    }
    return true;
  }

  // For a column whose rows rise, and whose entries have just been given a few parts. False if it
  // does not apply.
  bool SortByCounting(EntryRange column) {
    const std::span rows(&data_.rows[column.begin], column.size());
    if (data_.parts.empty() || std::ranges::adjacent_find(rows, std::greater_equal()) != rows.end())
      return false;
    const std::span parts(&data_.parts[column.begin], column.size());
    const size_t count = std::ranges::max(parts) + size_t{1};
    if (count > 4 * column.size()) return false;
    marks_.assign(count + 1, 0);
    for (const uint16_t part : parts) ++marks_[part + 1];
    std::partial_sum(marks_.begin(), marks_.end(), marks_.begin());
    sorted_.resize(column.size());
    for (uint64_t e = column.begin; e < column.end; ++e)
      sorted_[marks_[data_.parts[e]]++] = {Key(e), data_.values[e]};
    TakeSorted(column);
    return true;
  }

  void SortByComparing(EntryRange column) {
    sorted_.clear();
    for (uint64_t e = column.begin; e < column.end; ++e)
      sorted_.emplace_back(Key(e), data_.values[e]);
    std::stable_sort(sorted_.begin(), sorted_.end(),
                     [](const auto& a, const auto& b) { return a.first < b.first; });
    TakeSorted(column);
  }

  void TakeSorted(EntryRange column) {
    uint64_t e = column.begin;
    for (const auto& [key, value] : sorted_) {
      if (!data_.parts.empty()) data_.parts[e] = static_cast<uint16_t>(key >> 32U);
      data_.rows[e] = static_cast<uint32_t>(key);
      data_.values[e++] = value;
    }
  }

  SparseColumns& data_;
  std::vector<uint64_t> marks_;
  std::vector<double> value_of_row_;
  std::vector<std::pair<uint64_t, double>> sorted_;
};

}  // namespace

void SparseColumns::Append(const SparseColumns& from, EntryRange range) {
  rows.insert(rows.end(), from.rows.data() + range.begin, from.rows.data() + range.end);
  values.insert(values.end(), from.values.data() + range.begin, from.values.data() + range.end);
  starts.push_back(entries());
}

std::span<const double> SparseColumns::ItemsOf(uint32_t row, size_t column) const {
  if (column >= columns()) return {};
  const auto [first, end] =
      std::equal_range(rows.data() + starts[column], rows.data() + starts[column + 1], row);
  return std::span(values).subspan(first - rows.data(), end - first);
}

SparseColumns SparseColumns::FirstOfEachCell() const {
  return Filtered([&](size_t k, uint64_t e) { return e == starts[k] || rows[e - 1] != rows[e]; });
}

SparseColumns SparseColumns::Taken(std::span<const uint32_t> columns) const {
  SparseColumns taken;
  size_t count = 0;
  const auto range_of = [&](uint32_t k) { return k < this->columns() ? Column(k) : EntryRange{}; };
  for (const uint32_t k : columns) count += range_of(k).size();
  ReserveHuge(count, taken.rows);
  ReserveHuge(count, taken.values);
  for (const uint32_t k : columns) taken.Append(*this, range_of(k));
  return taken;
}

std::vector<uint32_t> SparseColumns::EmptyColumns() const {
  std::vector<uint32_t> empty;
  for (uint32_t k = 0; k < columns(); ++k) {
    if (Column(k).size() == 0) empty.push_back(k);
  }
  return empty;
}

std::vector<uint64_t> SparseColumns::RowCounts(size_t count) const {
  std::vector<uint64_t> counts(count);
  for (const uint32_t row : rows) ++counts[row];
  return counts;
}

SparseColumns SparseColumns::WithoutRows(const std::vector<bool>& marks) const {
  return Filtered([&](size_t /*column*/, uint64_t e) { return !marks[rows[e]]; });
}

SparseColumns SparseColumns::InParts(PartRange range) const {
  SparseColumns taken = Filtered([&](size_t /*column*/, uint64_t e) {
    return parts.empty() || (parts[e] >= range.begin && parts[e] < range.end);
  });
  taken.parts.clear();
  taken.SortColumns();
  return taken;
}

bool SparseColumns::SortColumns(size_t first, size_t last) {
  ColumnSorter sorter(*this);
  bool ties = false;
  for (size_t k = first; k < last; ++k) ties = sorter.Sort(Column(k)) || ties;
  return ties;
}

}  // namespace fedmc::node
