#include "node/upkeep/renamed_columns.h"

#include <algorithm>

#include "absl/container/flat_hash_map.h"
#include "common/base/bytes.h"
#include "common/files/checksum.h"
#include "node/input/id_index.h"
#include "node/upkeep/erasure.h"

namespace fedmc::node {
namespace {

uint64_t HashOfColumn(const SparseColumns& data, size_t column) {
  const EntryRange range = data.Column(column);
  return Hash(BytesOf(std::span(data.rows).subspan(range.begin, range.size())),
              Hash(BytesOf(std::span(data.values).subspan(range.begin, range.size()))));
}

// Pairs earlier columns with today's. Each step takes only those that are still single.
class ColumnPairing {
 public:
  ColumnPairing(const Table& earlier, const Table& today)
      : before_(earlier.data),
        now_(today.data),
        namesakes_(IdIndex(today.column_ids).FindAll(earlier.column_ids)),
        places_(namesakes_.size(), kUnknownId),
        is_taken_(today.column_ids.size()) {}

  // Those of one id, if today's has that `share` of the earlier entries.
  void ByName(double share) {
    for (uint32_t k = 0; k < places_.size(); ++k) {
      const uint32_t other = namesakes_[k];
      if (places_[k] == kUnknownId && other != kUnknownId && !is_taken_[other] &&
          static_cast<double>(Kept(k, other)) >=
              share * static_cast<double>(before_.Column(k).size()))
        Pair(k, other);
    }
  }

  void ByEqualEntries() {
    absl::flat_hash_map<uint64_t, std::vector<uint32_t>> twins;
    for (size_t other = is_taken_.size(); other-- > 0;) {
      if (!is_taken_[other]) twins[HashOfColumn(now_, other)].push_back(other);
    }
    for (uint32_t k = 0; k < places_.size(); ++k) {
      if (!IsSought(k)) continue;
      const auto found = twins.find(HashOfColumn(before_, k));
      if (found == twins.end() || found->second.empty()) continue;
      Pair(k, found->second.back());
      found->second.pop_back();
    }
  }

  // Those where today's has all the earlier entries, and at most `growth` times as many.
  void ByGrowth(size_t growth) {
    constexpr size_t kMostTried = 500;
    absl::flat_hash_map<std::pair<uint32_t, double>, std::vector<uint32_t>> by_cell;
    for (uint32_t other = 0; other < is_taken_.size(); ++other) {
      for (uint64_t e = now_.starts[other]; e < now_.starts[other + 1] && !is_taken_[other]; ++e)
        by_cell[{now_.rows[e], now_.values[e]}].push_back(other);
    }
    for (uint32_t k = 0; k < places_.size(); ++k) {
      if (!IsSought(k)) continue;
      const EntryRange range = before_.Column(k);
      std::span<const uint32_t> rarest;
      for (uint64_t e = range.begin; e < range.end; ++e) {
        const std::span<const uint32_t> holders = by_cell[{before_.rows[e], before_.values[e]}];
        if (e == range.begin || holders.size() < rarest.size()) rarest = holders;
      }
      for (const uint32_t other : rarest.first(std::min(rarest.size(), kMostTried))) {
        if (places_[k] == kUnknownId && !is_taken_[other] &&
            now_.Column(other).size() <= growth * range.size() && Kept(k, other) == range.size())
          Pair(k, other);
      }
    }
  }

  // For each earlier column, today's or kUnknownId.
  const std::vector<uint32_t>& places() const { return places_; }
  const std::vector<uint32_t>& namesakes() const { return namesakes_; }

 private:
  bool IsSought(uint32_t k) const {
    return places_[k] == kUnknownId && before_.Column(k).size() > 0;
  }

  void Pair(uint32_t k, uint32_t other) {
    places_[k] = other;
    is_taken_[other] = true;
  }

  size_t Kept(uint32_t k, uint32_t other) const {
    size_t kept = 0;
    for (uint64_t e = before_.starts[k]; e < before_.starts[k + 1]; ++e) {
      const std::optional<uint64_t> found = now_.Find(before_.rows[e], other);
      kept += found && now_.values[*found] == before_.values[e] ? 1 : 0;
    }
    return kept;
  }

  const SparseColumns& before_;
  const SparseColumns& now_;
  std::vector<uint32_t> namesakes_;
  std::vector<uint32_t> places_;
  std::vector<bool> is_taken_;
};

}  // namespace

Ids IdsToday(const Table& earlier, const Table& today) {
  constexpr std::string_view kGone = "[gone] ";
  const bool numbered = HasNumberedColumns(today.field_order);
  ColumnPairing pairing(earlier, today);
  if (!numbered) pairing.ByName(1);
  if (std::ranges::count(pairing.places(), kUnknownId) == 0) return earlier.column_ids;
  pairing.ByEqualEntries();
  // Among named columns, a few entries within many are no sign of the same one.
  pairing.ByGrowth(numbered ? today.row_ids.size() : 2);
  pairing.ByName(numbered ? 0.5 : 0);
  Ids ids = earlier.column_ids;
  for (uint32_t k = 0; k < ids.size(); ++k) {
    if (const uint32_t place = pairing.places()[k]; place != kUnknownId) {
      ids[k] = today.column_ids[place];
    } else if (numbered || pairing.namesakes()[k] != kUnknownId || ids[k].starts_with(kGone)) {
      ids[k] = std::string(kGone) + std::to_string(k);
    }
  }
  return ids;
}

}  // namespace fedmc::node
