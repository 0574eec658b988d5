#include "node/screening/working_entries.h"

#include <algorithm>

#include "common/base/bytes.h"
#include "common/files/checksum.h"
#include "node/data/interactions.h"
#include "node/input/id_index.h"
#include "node/time/gap_hold_out.h"

namespace fedmc::node {
namespace {

// The other levels' zeros would show who has a withheld one, so they go with it.
SparseColumns WithoutWithheld(const SparseColumns& data, const std::vector<bool>& withheld,
                              const std::vector<uint32_t>& levels) {
  if (levels.empty()) return data.WithoutRows(withheld);
  std::vector<size_t> hidden_in(levels.size(), SIZE_MAX);  // for each category, a column
  return data.Filtered([&](size_t k, uint64_t e) {
    for (uint64_t other = e; e == data.starts[k] && other < data.starts[k + 1]; ++other) {
      const uint32_t j = data.rows[other];
      if (withheld[j] && IsLevelRow(levels, j) && data.values[other] > 0) hidden_in[levels[j]] = k;
    }
    const uint32_t j = data.rows[e];
    return !withheld[j] && !(IsLevelRow(levels, j) && hidden_in[levels[j]] == k);
  });
}

}  // namespace

const SparseColumns& WorkingEntries::For(const Treatment& treatment, uint32_t parts,
                                         const Withholding& withholding) {
  if (treatment.WithoutUnits() != treatment_ || withholding.rows != withheld_)
    Treat(treatment, withholding);
  SparseColumns& data = copy_ ? *copy_ : table_.data;
  if (std::exchange(parts_, parts) != parts || (parts == 1) != data.parts.empty())
    Split(parts, data);
  return data;
}

SparseColumns WorkingEntries::GapsOf(const Table& table) const {
  const std::vector<bool> held = HoldOutLikeGaps(table.data, table.row_ids.size(), seed_);
  return table.data.Filtered([&](size_t /*column*/, uint64_t e) { return held[e]; });
}

void WorkingEntries::HoldOutGapsOf(const Table& other) {
  like_gaps_ = GapsOf(other).Taken(IdIndex(other.column_ids).FindAll(table_.column_ids));
}

void WorkingEntries::Release() {
  Split(1, table_.data);
  parts_ = 0;
}

// The screen samples the entries, so it must find them in one order whatever was asked before. It
// comes after withholding, or a withheld value could decide which others are set aside.
void WorkingEntries::Treat(const Treatment& treatment, const Withholding& withholding) {
  Release();
  treatment_ = treatment.WithoutUnits();
  const bool weighs = treatment.ranked;
  withheld_ = withholding.rows;
  // From all the entries, so that it stays the same whatever is withheld or set aside.
  if (treatment_.ordered && like_gaps_.columns() == 0) like_gaps_ = GapsOf(table_);
  copy_.reset();
  if (weighs && table_.earlier.entries() > 0) copy_ = TotalsOf(table_);
  if (!withheld_.empty())
    copy_ = WithoutWithheld(copy_ ? *copy_ : table_.data, withholding.Marks(table_.row_ids.size()),
                            levels_);
  const SparseColumns& all = copy_ ? *copy_ : table_.data;
  std::vector<uint64_t> gross =
      treatment_.screened ? FindGrossValues(all, table_.row_ids.size()) : std::vector<uint64_t>();
  std::erase_if(gross, [&](uint64_t e) { return IsLevelRow(levels_, all.rows[e]); });
  gross_ = CellsAt(all, gross);
  if (weighs) copy_ = WeighInteractions(all, MeasureInteractions(all));
  if (gross.empty() && !treatment_.log) return;
  copy_ = Without(all, gross);
  for (double& value : copy_->values) value = treatment.Transform(value);
}

const LatestEntries* WorkingEntries::Latest() {
  if (!table_.holds_out_latest) return nullptr;
  if (!latest_) latest_.emplace(table_.times, table_.data.entries());
  return latest_->empty() ? nullptr : &*latest_;
}

// Unless time decides it, an entry's part depends on its ids and the seed alone.
void WorkingEntries::Split(uint32_t parts, SparseColumns& data) {
  if (parts == 1 && data.parts.empty()) return;
  data.parts = std::vector<uint16_t>(parts > 1 ? data.entries() : 0);
  if (treatment_.ordered && parts == kHoldOutParts) {
    for (size_t k = 0; k < data.columns(); ++k) {
      const std::span held(like_gaps_.rows.data() + like_gaps_.starts[k],
                           like_gaps_.Column(k).size());
      for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e)
        data.parts[e] = std::ranges::binary_search(held, data.rows[e]) ? 0 : 1;
    }
  } else if (const LatestEntries* latest = parts == kHoldOutParts ? Latest() : nullptr) {
    for (size_t k = 0; k < data.columns(); ++k) {
      for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e)
        data.parts[e] = latest->HoldsOut(data.rows[e], k) ? 0 : 1;
    }
  } else if (parts > 1) {
    std::vector<uint64_t> row_hashes;
    // A category's levels are held out together, since they imply each other.
    for (uint32_t j = 0; j < table_.row_ids.size(); ++j)
      row_hashes.push_back(Hash(table_.row_ids[IsLevelRow(levels_, j) ? levels_[j] : j]));
    for (size_t k = 0; k < data.columns(); ++k) {
      const uint64_t column_hash = Hash(table_.column_ids[k], seed_);
      // A search fits all parts but the first together. Joined, they keep a long column's rows in
      // order, and a pass reads U from start to end.
      constexpr size_t kLongColumn = 4096;
      const uint64_t last_part =
          parts == kHoldOutParts && data.Column(k).size() > kLongColumn ? 1 : parts;
      for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
        const uint64_t part = Hash(BytesOf(row_hashes[data.rows[e]]), column_hash) % parts;
        data.parts[e] = std::min(part, last_part);
      }
    }
  }
  data.SortColumns();
}

Status CheckTransform(const Table& table) {
  return CheckTransform(table.data, [&](uint32_t j, uint32_t k) { return NameCell(table, j, k); });
}

Status CheckTransform(const SparseColumns& data, const CellNamer& name_cell) {
  const std::vector<double>& values = data.values;
  const auto low = std::ranges::find_if(values, [](double value) { return value <= -1; });
  if (low == values.end()) return OkStatus();
  const Cell cell = CellsAt(data, {static_cast<uint64_t>(low - values.begin())})[0];
  return InputError(
      "--transform log needs values above -1, and {} holds {}; if that marks a missing value, pass "
      "--missing={}",
      name_cell(cell.row, cell.column), cell.value, cell.value);
}

}  // namespace fedmc::node
