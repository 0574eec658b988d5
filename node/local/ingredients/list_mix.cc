#include "node/local/ingredients/list_mix.h"

#include <algorithm>
#include <cmath>

namespace fedmc::node {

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
  std::ranges::fill(scores, 0);
  for (size_t i = 0; i < kListIngredients; ++i) {
    if (shares[i] == 0) continue;
    const double share = shares[i];
    const double* line = ingredients.row(i).data();
#pragma omp simd
    for (size_t j = 0; j < scores.size(); ++j) scores[j] += share * line[j];
  }
#pragma omp simd
  for (size_t j = 0; j < scores.size(); ++j) scores[j] *= boosts[j];
}

}  // namespace fedmc::node
