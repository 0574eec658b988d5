#include "node/local/ingredients/list_mix.h"

#include <algorithm>
#include <cmath>

#include "common/base/simd_clones.h"

namespace fedmc::node {

namespace {

FEDMC_SIMD_CLONES void AddShare(double share, const double* line, std::span<double> scores) {
#pragma omp simd
  for (size_t j = 0; j < scores.size(); ++j) scores[j] += share * line[j];
}

FEDMC_SIMD_CLONES void Boost(const double* boosts, std::span<double> scores) {
#pragma omp simd
  for (size_t j = 0; j < scores.size(); ++j) scores[j] *= boosts[j];
}

}  // namespace

ListMix ListMix::From(const Weights& weights) {
  ListMix mix;
  for (size_t i = 0; i < kListIngredients; ++i) mix.shares[i] = weights[kListIngredientNames[i]];
  for (size_t i = 0; i < kRowCounts; ++i) mix.powers[i] = weights[kRowCountNames[i]];
  return mix;
}

Weights ListMix::Named() const {
  Weights weights;
  for (size_t i = 0; i < kListIngredients; ++i) weights.Add(kListIngredientNames[i], shares[i]);
  for (size_t i = 0; i < kRowCounts; ++i) weights.Add(kRowCountNames[i], powers[i]);
  return weights;
}

std::vector<double> ListMix::Boosts(const Matrix& log_counts) const {
  std::vector<double> boosts(log_counts.columns());
  for (size_t j = 0; j < boosts.size(); ++j) {
    double exponent = 0;
    for (size_t i = 0; i < kRowCounts; ++i) exponent += powers[i] * log_counts(i, j);
    boosts[j] = std::exp(exponent);
  }
  return boosts;
}

void ListMix::Score(const Matrix& ingredients, std::span<const double> boosts,
                    std::span<double> scores) const {
  constexpr size_t kRowsInCache = 512;
  for (size_t first = 0; first < scores.size(); first += kRowsInCache) {
    const std::span<double> some =
        scores.subspan(first, std::min(kRowsInCache, scores.size() - first));
    std::ranges::fill(some, 0);
    for (size_t i = 0; i < kListIngredients; ++i) {
      if (shares[i] != 0) AddShare(shares[i], &ingredients.row(i)[first], some);
    }
    Boost(&boosts[first], some);
  }
}

}  // namespace fedmc::node
