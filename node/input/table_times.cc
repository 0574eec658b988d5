#include "node/input/table_times.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/base/shares.h"

namespace fedmc::node {

SparseColumns TimesByColumn(const EntryList& list, bool of_interactions, size_t threads) {
  if (list.times.empty()) return {};
  const auto has_item = [&](uint64_t i) {
    return !std::isnan(list.times[i]) && (!of_interactions || list[i].value > 0);
  };
  const size_t columns = list.column_ids.size();
  SparseColumns times;
  times.starts.resize(columns + 1);
  for (uint64_t i = 0; i < list.size(); ++i)
    times.starts[list[i].column + 1] += has_item(i) ? 1 : 0;
  std::partial_sum(times.starts.begin(), times.starts.end(), times.starts.begin());
  if (times.starts.back() == 0) return {};
  ResizeHuge(times.starts.back(), times.rows);
  ResizeHuge(times.starts.back(), times.values);
  std::vector<uint64_t> next = times.starts;
  for (uint64_t i = 0; i < list.size(); ++i) {
    if (!has_item(i)) continue;
    const uint64_t place = next[list[i].column]++;
    times.rows[place] = list[i].row;
    times.values[place] = list.times[i];
  }
  constexpr size_t kLeastShare = size_t{1} << 17U;
  const size_t shares = std::clamp<size_t>(times.entries() / kLeastShare, 1, threads);
  ForEachShare(shares, [&](size_t share) {
    times.SortColumns(columns * share / shares, columns * (share + 1) / shares);
  });
  SortTimesOfCells(times);
  return times;
}

void SortTimesOfCells(SparseColumns& times) {
  for (size_t k = 0; k < times.columns(); ++k) {
    for (uint64_t first = times.starts[k], end = first; first < times.starts[k + 1]; first = end) {
      while (end < times.starts[k + 1] && times.rows[end] == times.rows[first]) ++end;
      if (end - first > 1) std::sort(times.values.data() + first, times.values.data() + end);
    }
  }
}

}  // namespace fedmc::node
