#include "node/local/ingredients/row_similarity.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "node/data/sparse_products.h"

namespace fedmc::node {
namespace {

// These bound the cost of one list. A large node uses a sample of its columns, and a list only the
// nearest of those.
constexpr double kMostStepsForAColumn = 2e5;
constexpr size_t kStrongestLinks = 1000;

void AddTimes(double factor, const SparseColumns& data, size_t column, std::span<double> sums) {
  for (uint64_t e = data.starts[column]; e < data.starts[column + 1]; ++e)
    sums[data.rows[e]] += factor * data.values[e];
}

}  // namespace

RowSimilarity::RowSimilarity(SparseColumns vectors)
    : vectors_(std::move(vectors)), transposed_(Transposed(vectors_, RowsUsedBy(vectors_))) {}

RowSimilarity RowSimilarity::OfPattern(const SparseColumns& entries, size_t rows) {
  double steps = 0;
  for (const uint64_t count : entries.RowCounts(rows)) steps += static_cast<double>(count * count);
  const auto stride = static_cast<size_t>(steps / kMostStepsForAColumn /
                                          static_cast<double>(entries.columns() + 1)) +
                      1;
  SparseColumns pattern =
      entries.Filtered([&](size_t k, uint64_t /*entry*/) { return k % stride == 0; });
  const std::vector<uint64_t> counts = pattern.RowCounts(rows);
  for (size_t k = 0; k < pattern.columns(); ++k) {
    for (uint64_t e = pattern.starts[k]; e < pattern.starts[k + 1]; ++e)
      pattern.values[e] =
          1 / std::sqrt(static_cast<double>(pattern.Column(k).size() * counts[pattern.rows[e]]));
  }
  return RowSimilarity(Transposed(pattern, rows));
}

void RowSimilarity::AddScores(const WeighedRows& some, std::span<double> scores) const {
  if (empty()) return;
  std::vector<double> profile(transposed_.columns());
  for (size_t i = 0; i < some.rows.size(); ++i)
    AddTimes(some.weights[i], vectors_, some.rows[i], profile);
  std::vector<std::pair<double, uint32_t>> strongest;
  for (uint32_t c = 0; c < profile.size(); ++c) {
    if (profile[c] != 0) strongest.emplace_back(std::abs(profile[c]), c);
  }
  if (strongest.size() > kStrongestLinks) {
    std::nth_element(strongest.begin(), strongest.begin() + kStrongestLinks, strongest.end(),
                     std::greater());
    strongest.resize(kStrongestLinks);
  }
  for (const auto& [strength, c] : strongest) AddTimes(profile[c], transposed_, c, scores);
}

}  // namespace fedmc::node
