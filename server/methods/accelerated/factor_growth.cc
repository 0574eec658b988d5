#include "server/methods/accelerated/factor_growth.h"

#include <algorithm>
#include <cmath>

#include "server/methods/accelerated/hyperparameters.h"
#include "server/methods/linear_algebra.h"

namespace fedmc {
namespace {

struct Factors {
  Matrix u;
  std::vector<double> mean_squares_of_b;
};

// For each factor, what it adds to the diagonal of an average column's normal matrix.
std::vector<double> Weights(const Matrix& factors, const std::vector<double>& counts,
                            double columns) {
  std::vector<double> weights(factors.columns());
  for (size_t j = 0; j < factors.rows(); ++j) {
    for (size_t c = 0; c < weights.size(); ++c)
      weights[c] += counts[j] * factors(j, c) * factors(j, c) / columns;
  }
  return weights;
}

Factors Survivors(Estimate estimate, double least_weight, const std::vector<double>& counts) {
  BalanceFactors(counts, estimate);
  const double columns = estimate.sums.columns;
  const std::vector<double> weights = Weights(estimate.Factors(), counts, columns);
  const std::vector<double> squares = MeanSquaresOfB(estimate);
  Factors survivors;
  std::vector<size_t> alive;
  for (size_t c = 0; c < weights.size(); ++c) {
    double ridge = estimate.lambda;  // the variances of U add to it
    for (const double count : counts)
      ridge += count * RowVariance(estimate, count, squares[c]) / columns;
    if (weights[c] < least_weight * ridge) continue;
    alive.push_back(c);
    survivors.mean_squares_of_b.push_back(squares[c]);
  }
  survivors.u = SelectColumns(estimate.Factors(), alive);
  return survivors;
}

Factors Newborn(const Estimate& next, const PowerMethod& residuals,
                const std::vector<double>& counts) {
  const std::vector<double>& values = residuals.singular_values();
  if (values.empty()) return {Matrix(counts.size(), 0), {}};
  const double columns = next.sums.columns;
  // The largest singular value that pure noise would have.
  const double noise_edge = std::sqrt(next.model.noise * next.sums.entries) *
                            (1 / std::sqrt(columns) + 1 / std::sqrt(counts.size()));
  // A few power iterations fall short of the true values, hence the allowance. Far below the
  // largest value lies what sampling makes of that direction.
  constexpr double kAllowance = 0.75;
  const double least = std::max(kAllowance * std::max(next.lambda, noise_edge), values[0] / 2);

  const std::vector<double> densities = Weights(residuals.vectors(), counts, columns);
  Factors newborn;
  std::vector<size_t> born;
  std::vector<double> lengths;
  for (size_t c = 0; c < values.size(); ++c) {
    if (values[c] < least || !(densities[c] > 1e-12)) continue;
    // Halfway to where soft thresholding would put it.
    const double weight = std::max(values[c] - next.lambda, values[c] / 10) / 2;
    born.push_back(c);
    lengths.push_back(std::sqrt(weight / densities[c]));
    newborn.mean_squares_of_b.push_back(weight / densities[c] / columns +
                                        next.model.noise / (next.lambda + weight));
  }
  newborn.u = SelectColumns(residuals.vectors(), born);
  ScaleColumns(lengths, newborn.u);
  return newborn;
}

}  // namespace

Estimate NextStage(const Estimate& fitted, const PowerMethod& residuals, const StageChange& change,
                   const std::vector<double>& counts) {
  Estimate next = fitted;
  EstimateNoiseAndOffsetRidges(counts, next);
  next.lambda = change.lambda;
  const Factors survivors = Survivors(fitted, change.least_weight, counts);
  const Factors newborn = Newborn(next, residuals, counts);
  std::vector<double> squares = survivors.mean_squares_of_b;
  squares.insert(squares.end(), newborn.mean_squares_of_b.begin(), newborn.mean_squares_of_b.end());
  next.SetFactors(SideBySide(survivors.u, newborn.u));
  SetVariances(squares, counts, next);
  return next;
}

}  // namespace fedmc
