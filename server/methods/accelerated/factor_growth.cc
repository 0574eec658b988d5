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
  // A few power iterations fall short of the true values, hence the allowance. Far below the
  // largest value lies what sampling makes of that direction.
  constexpr double kAllowance = 0.75;
  const double least = std::max(kAllowance * std::max(next.lambda, NoiseEdge(next)), values[0] / 2);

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
  EstimateNoiseAndOffsetRidges(counts, next, change.error_drop);
  next.lambda = change.lambda;
  const Factors survivors = Survivors(fitted, change.least_weight, counts);
  const Factors newborn = Newborn(next, residuals, counts);
  std::vector<double> squares = survivors.mean_squares_of_b;
  squares.insert(squares.end(), newborn.mean_squares_of_b.begin(), newborn.mean_squares_of_b.end());
  next.SetFactors(SideBySide(survivors.u, newborn.u));
  SetVariances(squares, counts, next);
  return next;
}

std::optional<Estimate> TrimmedAtGap(const Estimate& fitted, const std::vector<double>& counts) {
  Estimate next = fitted;
  EstimateNoiseAndOffsetRidges(counts, next);
  Factors factors = Survivors(fitted, 0, counts);
  const std::vector<double> weights = Weights(factors.u, counts, next.sums.columns);
  const double edge = NoiseEdge(next);
  size_t kept = 0;
  double widest_gap = 3;
  for (size_t c = 1; c < weights.size(); ++c) {
    if (weights[c - 1] > edge / 4 && weights[c] < 2 * edge &&
        weights[c - 1] > widest_gap * weights[c]) {
      widest_gap = weights[c - 1] / weights[c];
      kept = c;
    }
  }
  if (kept == 0) return std::nullopt;

  // The noise over the prior variance of a cell of U or B.
  factors.u = Resized(factors.u, counts.size(), kept);
  factors.mean_squares_of_b.resize(kept);
  const double cells =
      static_cast<double>(kept) * std::sqrt(static_cast<double>(counts.size()) * next.sums.columns);
  next.lambda = std::min(fitted.lambda, next.model.noise * cells / Dot(factors.u, factors.u));
  next.SetFactors(factors.u);
  SetVariances(factors.mean_squares_of_b, counts, next);
  return next;
}

}  // namespace fedmc
