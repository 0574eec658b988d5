#include "node/time/gap_hold_out.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <map>
#include <numbers>
#include <numeric>
#include <utility>

#include "common/base/bytes.h"
#include "common/files/checksum.h"

namespace fedmc::node {
namespace {

// Gaps that start in one of so many stretches of time are copied together, or not at all.
constexpr uint64_t kStretches = 512;
// A node with few gaps copies each up to this often, and for this many entries at least.
constexpr double kMostCopies = 16;
constexpr double kFewestWanted = 200;
// A copy is tried in so many places, until one leaves a gap of about its length.
constexpr uint64_t kPlaces = 24;
// Of all the missing cells.
constexpr double kMajorShare = 0.05;
// A shorter gap first looks for a place that lacks no entry.
constexpr size_t kLongGap = 8;

struct Gap {
  size_t start;
  size_t length;
};

// Between the rows `seen`, of `rows`. No copy may take more than a quarter of those.
std::vector<Gap> GapsOf(std::span<const uint32_t> seen, size_t rows) {
  std::vector<Gap> gaps;
  size_t start = 0;
  for (size_t i = 0; i <= seen.size(); ++i) {
    const size_t end = i < seen.size() ? seen[i] : rows;
    if (const size_t length = std::min(end - start, seen.size() / 4); length > 0)
      gaps.push_back({start, length});
    start = end + 1;
  }
  return gaps;
}

class GapCopier {
 public:
  GapCopier(const SparseColumns& data, size_t rows, uint64_t seed)
      : data_(data), rows_(rows), seed_(seed), cells_(rows, Cell::kMissing), held_(data.entries()) {
    Survey();
  }

  std::vector<bool> Run() && {
    const double tenth = static_cast<double>(data_.entries()) / kHoldOutParts;
    // Such a gap is copied whole, so the others are too, as far as there is room.
    const double most = IsMajor(largest_) ? std::clamp(missing_, tenth, 2 * tenth) : tenth;
    const double wanted =
        missing_ > 0 ? std::min(most, std::max(kMostCopies * missing_, kFewestWanted)) : tenth;
    if (missing_ > 0) {
      copies_ = std::min(wanted / missing_, kMostCopies);
      CopyOutages();
      for (size_t k = 0; k < data_.columns(); ++k) CopyGapsOf(k);
    }
    // There are no gaps, or so many that no stretch is whole. Lone entries are then most like them.
    const auto held = static_cast<double>(std::count(held_.begin(), held_.end(), true));
    const double share = held < wanted / 3 ? (wanted - held) / (tenth * kHoldOutParts) : 0;
    for (size_t k = 0; k < data_.columns() && share > 0; ++k) {
      // Nodes must not all pick the same rows.
      const auto [begin, end] = data_.Column(k);
      const uint64_t column = Hash(BytesOf(std::span(data_.values).subspan(begin, end - begin)));
      for (uint64_t e = begin; e < end; ++e)
        held_[e] = held_[e] || Uniform({column, data_.rows[e], kPlaces}) < share;
    }
    return std::move(held_);
  }

 private:
  enum class Cell : uint8_t { kMissing, kPresent, kHeld };

  double Uniform(const std::array<uint64_t, 3>& key) const {
    return static_cast<double>(Hash(BytesOf(key), seed_) >> 11U) * 0x1p-53;
  }

  std::span<const uint32_t> RowsOf(size_t column) const {
    return {data_.rows.data() + data_.starts[column], data_.Column(column).size()};
  }

  // Whether so many cells in one gap are too much of the truth to leave to chance.
  bool IsMajor(double cells) const { return cells > kMajorShare * missing_; }

  void Survey() {
    const auto rows = static_cast<double>(rows_);
    std::map<size_t, double> by_unit;  // the cells of the gaps that begin and end on its multiples
    double all_out_by_chance = rows;
    for (size_t k = 0; k < data_.columns(); ++k) {
      all_out_by_chance *= 1 - static_cast<double>(data_.Column(k).size()) / rows;
      for (const auto& [start, length] : GapsOf(RowsOf(k), rows_)) {
        missing_ += static_cast<double>(length);
        largest_ = std::max(largest_, static_cast<double>(length));
        by_unit[std::gcd(start, length)] += static_cast<double>(length);
      }
    }
    // If whole days go missing, whole days are held out.
    for (const auto& [unit, cells] : by_unit) {
      if (unit >= kLongGap / 2 && 3 * cells > missing_) unit_ = unit;
    }
    const std::vector<uint64_t> counts = data_.RowCounts(rows_);
    const bool has_outages =
        static_cast<double>(std::ranges::count(counts, 0)) > 3 * all_out_by_chance;
    for (const uint64_t count : counts)
      of_node_.push_back(has_outages && count == 0 ? Cell::kMissing : Cell::kPresent);
  }

  // Those of the whole node are placed once, for all of its columns.
  void CopyOutages() {
    std::vector<uint32_t> seen;
    for (uint32_t j = 0; j < rows_; ++j) {
      if (of_node_[j] == Cell::kPresent) seen.push_back(j);
    }
    cells_.swap(of_node_);
    room_ = seen.size() / 3;
    CopyAll(GapsOf(seen, rows_), data_.columns());
    cells_.swap(of_node_);
  }

  void CopyGapsOf(size_t column) {
    const std::span<const uint32_t> rows = RowsOf(column);
    for (const uint32_t j : rows) cells_[j] = of_node_[j];
    room_ = rows.size() / 3;
    std::vector<Gap> gaps = GapsOf(rows, rows_);
    std::erase_if(gaps, [&](const Gap& gap) {
      return of_node_[gap.start + gap.length / 3] == Cell::kMissing &&
             of_node_[gap.start + 2 * gap.length / 3] == Cell::kMissing;
    });
    CopyAll(gaps, 1);
    for (size_t i = 0; i < rows.size(); ++i)
      held_[data_.starts[column] + i] =
          std::exchange(cells_[rows[i]], Cell::kMissing) == Cell::kHeld;
  }

  // Each of `gaps` is in so many `columns`. The long ones go first, while they can find a place.
  void CopyAll(std::vector<Gap> gaps, size_t columns) {
    std::ranges::stable_sort(gaps, std::greater(), &Gap::length);
    const double first_turn = Uniform({});
    for (uint64_t copy = 0; static_cast<double>(copy) < copies_; ++copy) {
      for (const Gap& gap : gaps) {
        const uint64_t stretch = gap.start * kStretches / rows_;
        // Multiples of the golden ratio spread the chosen stretches evenly.
        const double turn = first_turn + static_cast<double>(stretch) * std::numbers::phi;
        const bool due =
            copy == 0 && &gap == gaps.data() && IsMajor(static_cast<double>(gap.length * columns));
        if (due || static_cast<double>(copy) + std::fmod(turn, 1) < copies_)
          Copy(gap, stretch, copy);
      }
    }
  }

  void Copy(const Gap& gap, uint64_t stretch, uint64_t copy) {
    const size_t units = rows_ / unit_;
    for (uint64_t place = 0; place < kPlaces && gap.length <= room_; ++place) {
      const auto shift =
          static_cast<size_t>(Uniform({stretch, copy, place}) * static_cast<double>(units));
      const Gap moved{(gap.start + shift * unit_) % (units * unit_), gap.length};
      if (moved.start + moved.length > rows_ ||
          !Suits(moved, /*whole=*/gap.length < kLongGap && place < kPlaces / 2))
        continue;
      for (Cell& cell : std::span(cells_).subspan(moved.start, moved.length)) {
        if (cell != Cell::kPresent) continue;
        cell = Cell::kHeld;
        --room_;
      }
      return;
    }
  }

  // Whether half of its cells have entries, or all; and the gaps beside it lengthen it but little.
  bool Suits(const Gap& gap, bool whole) const {
    const size_t longest = gap.length + gap.length / 4;
    size_t first = gap.start;
    size_t end = gap.start + gap.length;
    while (first > 0 && cells_[first - 1] != Cell::kPresent && end - first <= longest) --first;
    while (end < rows_ && cells_[end] != Cell::kPresent && end - first <= longest) ++end;
    if (end - first > longest) return false;
    const auto present = static_cast<size_t>(
        std::ranges::count(std::span(cells_).subspan(gap.start, gap.length), Cell::kPresent));
    return (whole ? present : 2 * present) >= gap.length;
  }

  const SparseColumns& data_;
  size_t rows_;
  uint64_t seed_;
  double missing_ = 0;
  double largest_ = 0;         // the cells of one gap
  size_t unit_ = 1;            // copies move by its multiples
  double copies_ = 0;          // of each gap, on average
  std::vector<Cell> of_node_;  // each row: missing in an outage, or held out as a copy of one
  // Of the column in hand: each row, and how many more entries it can spare.
  std::vector<Cell> cells_;
  size_t room_ = 0;
  std::vector<bool> held_;
};

}  // namespace

std::vector<bool> HoldOutLikeGaps(const SparseColumns& data, size_t rows, uint64_t seed) {
  return GapCopier(data, rows, seed).Run();
}

}  // namespace fedmc::node
