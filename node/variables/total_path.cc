#include "node/variables/total_path.h"

#include <algorithm>
#include <cmath>

namespace fedmc::node {
namespace {

// By least squares: neighbours that fall are pooled into their mean.
std::vector<double> Rising(std::span<const double> values) {
  std::vector<std::pair<double, size_t>> pools;
  for (const double value : values) {
    auto [mean, count] = std::pair<double, size_t>(value, 1);
    for (; !pools.empty() && pools.back().first > mean; pools.pop_back()) {
      count += pools.back().second;
      mean = std::lerp(mean, pools.back().first,
                       static_cast<double>(pools.back().second) / static_cast<double>(count));
    }
    pools.emplace_back(mean, count);
  }
  std::vector<double> rising;
  for (const auto& [mean, count] : pools) rising.insert(rising.end(), count, mean);
  return rising;
}

bool RunsBackwards(std::span<const double> entries) {
  ptrdiff_t falls = 0;
  double last = NAN;
  for (const double entry : entries) {
    if (std::isnan(entry)) continue;
    falls += entry < last ? 1 : entry > last ? -1 : 0;
    last = entry;
  }
  return falls > 0;
}

}  // namespace

std::vector<TotalFill> PathOfTotal(std::span<const double> predictions,
                                   std::span<const double> entries) {
  if (RunsBackwards(entries)) {
    std::vector<TotalFill> path = PathOfTotal(std::vector(predictions.rbegin(), predictions.rend()),
                                              std::vector(entries.rbegin(), entries.rend()));
    std::ranges::reverse(path);
    return path;
  }
  std::vector<TotalFill> path;
  while (path.size() < entries.size()) {
    const size_t first = path.size();
    size_t end = first;
    while (end < entries.size() && std::isnan(entries[end])) ++end;
    const double before = first > 0 ? entries[first - 1] : -INFINITY;
    const double after = end < entries.size() ? entries[end] : INFINITY;
    for (const double value : Rising(predictions.subspan(first, end - first)))
      path.push_back(before <= after ? TotalFill{std::clamp(value, before, after), before, after}
                                     : TotalFill{before, -INFINITY, INFINITY});
    if (end < entries.size()) path.push_back({after, after, after});
  }
  return path;
}

}  // namespace fedmc::node
