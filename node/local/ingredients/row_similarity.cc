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

using Link = std::pair<double, uint32_t>;  // its strength, and its place in a profile

std::vector<Link> LinksAbove(double floor, const std::vector<double>& profile, size_t step) {
  std::vector<Link> links;
  for (size_t c = 0; c < profile.size(); c += step) {
    if (std::abs(profile[c]) > floor) links.emplace_back(std::abs(profile[c]), c);
  }
  return links;
}

// The weakest of the `count` that stay comes last.
void KeepStrongest(size_t count, std::vector<Link>& links) {
  if (links.size() <= count) return;
  std::nth_element(links.begin(), links.begin() + static_cast<ptrdiff_t>(count) - 1, links.end(),
                   std::greater());
  links.resize(count);
}

// A sample shows how strong a link must be, which spares sorting the many weak ones.
std::vector<Link> StrongestLinks(const std::vector<double>& profile) {
  constexpr size_t kStep = 31;
  constexpr size_t kOfTheSample = 3 * kStrongestLinks / (2 * kStep);
  std::vector<Link> links = LinksAbove(0, profile, kStep);
  const bool are_many = links.size() > kOfTheSample;
  KeepStrongest(kOfTheSample, links);
  links = LinksAbove(are_many ? std::nextafter(links.back().first, 0) : 0, profile, 1);
  if (are_many && links.size() < kStrongestLinks) links = LinksAbove(0, profile, 1);
  KeepStrongest(kStrongestLinks, links);
  return links;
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
  std::vector<uint32_t> sample;
  for (size_t k = 0; k < entries.columns(); k += stride) sample.push_back(k);
  SparseColumns pattern = entries.Taken(sample);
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
  for (const auto& [strength, c] : StrongestLinks(profile))
    AddTimes(profile[c], transposed_, c, scores);
}

}  // namespace fedmc::node
