#include "node/upkeep/renamed_columns.h"

#include <algorithm>

#include "absl/container/flat_hash_map.h"
#include "node/input/id_index.h"
#include "node/upkeep/erasure.h"

namespace fedmc::node {
namespace {

// Some columns of a table, to be claimed by earlier ones whose entries they have.
class Unclaimed {
 public:
  Unclaimed(const SparseColumns& data, std::vector<bool> is_free)
      : data_(data), is_free_(std::move(is_free)) {
    for (uint32_t k = 0; k < data.columns(); ++k) {
      for (uint64_t e = data.starts[k]; e < data.starts[k + 1] && is_free_[k]; ++e)
        by_cell_[{data.rows[e], data.values[e]}].push_back(k);
    }
  }

  // One with at most `longest` entries. A new export tends to keep the order, so it tries the few
  // that follow the last to be claimed.
  std::optional<uint32_t> Claim(const SparseColumns& earlier, EntryRange range, size_t longest) {
    constexpr size_t kMostTried = 200;
    const std::vector<uint32_t>* rarest = nullptr;
    for (uint64_t e = range.begin; e < range.end; ++e) {
      const auto found = by_cell_.find({earlier.rows[e], earlier.values[e]});
      if (found == by_cell_.end()) return std::nullopt;
      if (rarest == nullptr || found->second.size() < rarest->size()) rarest = &found->second;
    }
    if (rarest == nullptr) return std::nullopt;
    const size_t first = std::ranges::lower_bound(*rarest, last_) - rarest->begin();
    for (size_t i = 0; i < std::min(rarest->size(), kMostTried); ++i) {
      const uint32_t k = (*rarest)[(first + i) % rarest->size()];
      if (!is_free_[k] || data_.Column(k).size() > longest || !HasAll(k, earlier, range)) continue;
      is_free_[k] = false;
      return last_ = k;
    }
    return std::nullopt;
  }

 private:
  bool HasAll(uint32_t column, const SparseColumns& earlier, EntryRange range) const {
    for (uint64_t e = range.begin; e < range.end; ++e) {
      const std::optional<uint64_t> found = data_.Find(earlier.rows[e], column);
      if (!found || data_.values[*found] != earlier.values[e]) return false;
    }
    return true;
  }

  const SparseColumns& data_;
  std::vector<bool> is_free_;
  absl::flat_hash_map<std::pair<uint32_t, double>, std::vector<uint32_t>> by_cell_;
  uint32_t last_ = 0;
};

}  // namespace

Ids IdsToday(const Table& earlier, const Table& today) {
  const bool numbered = HasNumberedColumns(today.field_order);
  std::vector<uint32_t> places = numbered ? std::vector(earlier.column_ids.size(), kUnknownId)
                                          : IdIndex(today.column_ids).FindAll(earlier.column_ids);
  if (std::ranges::count(places, kUnknownId) == 0) return earlier.column_ids;
  std::vector<bool> is_free(today.column_ids.size(), true);
  for (const uint32_t k : places) {
    if (k != kUnknownId) is_free[k] = false;
  }
  Unclaimed unclaimed(today.data, std::move(is_free));
  // Equal columns go first, so that a short one takes no other's place. Among named columns, a few
  // entries within many are no sign of the same one.
  for (const size_t growth : {size_t{1}, numbered ? today.row_ids.size() : 2}) {
    for (uint32_t k = 0; k < places.size(); ++k) {
      const EntryRange range = earlier.data.Column(k);
      if (places[k] == kUnknownId)
        places[k] =
            unclaimed.Claim(earlier.data, range, growth * range.size()).value_or(kUnknownId);
    }
  }
  Ids ids;
  for (uint32_t k = 0; k < places.size(); ++k) {
    ids.push_back(places[k] != kUnknownId ? today.column_ids[places[k]]
                  : numbered              ? "gone " + std::to_string(k)
                                          : earlier.column_ids[k]);
  }
  return ids;
}

}  // namespace fedmc::node
