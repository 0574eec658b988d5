#include "node/kernel/sparse_columns.h"

#include <utility>

namespace fedmc {

void SparseColumns::SortColumns() {
  const auto key = [&](uint64_t e) {
    return (parts.empty() ? 0 : uint64_t{parts[e]} << 32U) | rows[e];
  };
  const auto by_key = [](const auto& a, const auto& b) { return a.first < b.first; };
  std::vector<std::pair<uint64_t, double>> sorted;
  for (size_t k = 0; k < columns(); ++k) {
    const auto [begin, end] = Column(k);
    uint64_t e = begin + 1;
    while (e < end && key(e - 1) <= key(e)) ++e;
    if (e >= end) continue;
    sorted.clear();
    for (e = begin; e < end; ++e) sorted.emplace_back(key(e), values[e]);
    std::stable_sort(sorted.begin(), sorted.end(), by_key);
    for (e = begin; e < end; ++e) {
      const auto [sort_key, value] = sorted[e - begin];
      rows[e] = static_cast<uint32_t>(sort_key);
      values[e] = value;
      if (!parts.empty()) parts[e] = static_cast<uint16_t>(sort_key >> 32U);
    }
  }
}

}  // namespace fedmc
