#pragma once

#include <array>
#include <optional>
#include <string>

#include "common/model/side.h"
#include "node/input/id_index.h"
#include "node/input/table.h"

namespace fedmc::node {

// Less of a file than this share of its entries is no reason to set all of it aside.
inline constexpr double kWeightyShare = 0.002;

// A node's entries on two nights, matched by their ids. Lines are numbered as in `before`, and one
// that has no entry there counts as unknown.
class FilePair {
 public:
  struct Entry {
    uint32_t row;  // these two may be kUnknownId
    uint32_t column;
    double value;
    std::optional<double> earlier;  // what the cell held before

    uint32_t LineOn(Side side) const {
      return side == Side::kRows ? row : side == Side::kColumns ? column : 0;
    }
  };

  // Both must be unsplit, and outlive this.
  FilePair(const Table& before, const Table& after);

  const Table& before() const { return before_; }
  const Table& after() const { return after_; }

  // Side::kNone has one line, the whole file.
  size_t Lines(Side side) const { return counts_[static_cast<size_t>(side)].size(); }
  // How many entries a line had before.
  uint64_t CountOf(Side side, uint32_t line) const {
    return counts_[static_cast<size_t>(side)][line];
  }
  // Those that had any.
  double UsedLines(Side side) const;
  // Whether it had enough to be judged on its own. `line` may be kUnknownId.
  bool IsWeighty(Side side, uint32_t line) const;
  // Such as `row "a"`, the way round that the file has it; or "the file".
  std::string NameOf(Side side, uint32_t line) const;
  // "row" or "column", likewise.
  std::string_view Noun(Side side) const;
  bool RowsAreTimes() const { return before_.field_order.time_reading != TimeReading::kNone; }
  Side SideOfVariables() const { return RowsAreTimes() ? Side::kColumns : Side::kRows; }

  template <typename Visit>
  void ForEachBefore(Visit visit) const {
    const SparseColumns& data = before_.data;
    for (uint32_t k = 0; k < data.columns(); ++k) {
      for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e)
        visit(Entry{data.rows[e], k, data.values[e], std::nullopt});
    }
  }

  template <typename Visit>
  void ForEachAfter(Visit visit) const {
    const SparseColumns& data = after_.data;
    for (size_t k = 0; k < data.columns(); ++k) {
      for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
        Entry entry{rows_[data.rows[e]], columns_[k], data.values[e], std::nullopt};
        if (entry.row != kUnknownId && entry.column != kUnknownId) {
          if (const auto found = before_.data.Find(entry.row, entry.column))
            entry.earlier = before_.data.values[*found];
        }
        visit(entry);
      }
    }
  }

 private:
  const Table& before_;
  const Table& after_;
  std::array<std::vector<uint64_t>, 3> counts_;  // by Side
  std::vector<uint32_t> rows_;                   // for each of those of `after`
  std::vector<uint32_t> columns_;
};

}  // namespace fedmc::node
