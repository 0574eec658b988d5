#include "node/screening/copied_columns.h"

#include <cmath>

#include "absl/container/flat_hash_map.h"
#include "common/base/bytes.h"
#include "common/base/text.h"
#include "common/files/checksum.h"

namespace fedmc::node {
namespace {

struct ColumnCopy {
  uint32_t column;
  uint32_t original;
};

template <typename Item>
std::string_view BytesIn(const std::vector<Item>& items, EntryRange range) {
  return BytesOf(std::span(items).subspan(range.begin, range.size()));
}

using ColumnBytes = std::pair<std::string_view, std::string_view>;

// On long keys it is several times as fast as Abseil's.
struct ColumnHash {
  size_t operator()(const ColumnBytes& column) const {
    return Hash(column.second, Hash(column.first));
  }
};

std::vector<ColumnCopy> IdenticalColumns(const SparseColumns& data) {
  // A shorter column may be one bundle of things, however rare each of them is.
  constexpr size_t kFewestEntries = 10;
  absl::flat_hash_map<ColumnBytes, uint32_t, ColumnHash> firsts(data.columns());
  std::vector<ColumnCopy> copies;
  for (uint32_t k = 0; k < data.columns(); ++k) {
    const EntryRange range = data.Column(k);
    if (range.size() < kFewestEntries) continue;
    const auto [first, is_new] =
        firsts.try_emplace({BytesIn(data.rows, range), BytesIn(data.values, range)}, k);
    if (!is_new) copies.push_back({k, first->second});
  }
  return copies;
}

// An entry is as likely as the share of the different columns that have it.
void DropCoincidences(const SparseColumns& data, std::vector<ColumnCopy>& copies) {
  // The chance of one coincidence among all pairs of columns.
  constexpr double kChance = 1e-3;
  // Entries go together, so each tells only about this much of what it would alone.
  constexpr double kIndependence = 0.5;
  std::vector<bool> is_copy(data.columns());
  absl::flat_hash_map<std::pair<uint32_t, double>, double> holders;
  for (const ColumnCopy& copy : copies) {
    is_copy[copy.column] = true;
    for (uint64_t e = data.starts[copy.column]; e < data.starts[copy.column + 1]; ++e)
      holders.try_emplace({data.rows[e], data.values[e]}, 0);
  }
  for (size_t k = 0; k < data.columns(); ++k) {
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1] && !is_copy[k]; ++e) {
      if (const auto held = holders.find({data.rows[e], data.values[e]}); held != holders.end())
        ++held->second;
    }
  }
  const auto columns = static_cast<double>(data.columns() - copies.size() + 1);
  std::erase_if(copies, [&](const ColumnCopy& copy) {
    double surprise = 0;
    for (uint64_t e = data.starts[copy.column]; e < data.starts[copy.column + 1]; ++e)
      surprise += std::log(columns / holders.at({data.rows[e], data.values[e]}));
    return kIndependence * surprise < std::log(columns * columns / 2 / kChance);
  });
}

}  // namespace

std::optional<std::string> WarningOfCopies(const Table& table) {
  std::vector<ColumnCopy> copies = IdenticalColumns(table.data);
  if (!copies.empty()) DropCoincidences(table.data, copies);
  if (copies.empty()) return std::nullopt;
  const auto name = [&](size_t i) {
    return fmt::format("{} of {}", Quote(table.column_ids[copies[i].column]),
                       Quote(table.column_ids[copies[i].original]));
  };
  return fmt::format(
      "{}, in every cell: {}. A copy counts again in the shared model, and makes the held-out "
      "scores look too good; keep one of each",
      Count(copies.size(), "column is a copy of another", "columns are copies of others"),
      JoinFirst(copies.size(), name, ", "));
}

}  // namespace fedmc::node
