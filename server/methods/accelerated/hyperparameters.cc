#include "server/methods/accelerated/hyperparameters.h"

#include <algorithm>
#include <cmath>

#include "server/methods/linear_algebra.h"

namespace fedmc {
namespace {

double ObservedRows(const std::vector<double>& counts) {
  return static_cast<double>(counts.size() - std::count(counts.begin(), counts.end(), 0));
}

double RowOffsetFreedom(const Estimate& estimate, const std::vector<double>& counts) {
  double freedom = 0;
  if (!estimate.model.offsets) return 0;
  for (const double count : counts) freedom += count / (count + estimate.row_offset_ridge);
  return freedom;
}

}  // namespace

double DegreesOfFreedom(const Estimate& estimate, const std::vector<double>& counts) {
  const SharedModel& model = estimate.model;
  const Sums& sums = estimate.sums;
  // What the uncertainty of U and B adds to the expected squared error, in units of the noise.
  const double spread = sums.penalty - Dot(Diagonal(model.ridge), sums.moments);
  const double freedom = spread / model.noise + static_cast<double>(model.width()) * sums.columns;
  return std::clamp(freedom + RowOffsetFreedom(estimate, counts), 0.0, 0.9 * sums.entries);
}

double NoiseEdge(const Estimate& estimate) {
  const Sums& sums = estimate.sums;
  return std::sqrt(estimate.model.noise * sums.entries) *
         (1 / std::sqrt(sums.columns) + 1 / std::sqrt(estimate.model.u.rows()));
}

void EstimateNoiseAndOffsetRidges(const std::vector<double>& counts, Estimate& estimate,
                                  double error_drop) {
  constexpr double kLeast = 1e-28;
  constexpr double kStiffest = 1e4;
  SharedModel& model = estimate.model;
  const Sums& sums = estimate.sums;
  model.noise = std::max(sums.squared_error / (sums.entries - DegreesOfFreedom(estimate, counts)) /
                             (error_drop * error_drop),
                         kLeast);
  if (!model.offsets) return;
  const auto ridge = [&](double count, double square_sum) {
    return std::clamp(model.noise * count / std::max(square_sum, kLeast), kLeast, kStiffest);
  };
  const Matrix offsets = estimate.RowOffsets();
  estimate.row_offset_ridge = ridge(RowOffsetFreedom(estimate, counts), Dot(offsets, offsets));
  model.ridge.back() = ridge(sums.columns, sums.moments(model.rank(), model.rank()));
}

void BalanceFactors(const std::vector<double>& counts, Estimate& estimate) {
  const size_t rank = estimate.model.rank();
  if (rank == 0) return;
  const Matrix factors = estimate.Factors();
  Matrix u_moments = InnerProducts(factors, factors);
  for (size_t j = 0; j < counts.size(); ++j) {
    for (size_t c = 0; c < rank && counts[j] > 0; ++c)
      u_moments(c, c) += estimate.model.variance(j, c);
  }
  const Matrix b_moments = Resized(estimate.sums.moments, rank, rank);
  const Matrix root = SymmetricPower(b_moments, 0.5);
  const Eigensystem system = SymmetricEigensystem(Multiply(root, Multiply(u_moments, root)));

  // With both second moments at diag(s), stretching a factor of U by sqrt(x) costs
  // lambda s (x + 1/x) - noise (n - q) log x.
  const double tilt =
      estimate.model.noise * (ObservedRows(counts) - estimate.sums.columns) / (2 * estimate.lambda);
  std::vector<double> u_scales;
  std::vector<double> b_scales;
  for (const double value : system.values) {
    const double strength = std::sqrt(std::max({value, 1e-30 * system.values[0], 1e-200}));
    const double stretch = std::exp(std::asinh(tilt / strength));
    u_scales.push_back(std::sqrt(stretch / strength));
    b_scales.push_back(1 / u_scales.back());
  }
  Matrix turn_u = Multiply(root, system.vectors);
  Matrix turn_b = Multiply(SymmetricPower(b_moments, -0.5), system.vectors);
  ScaleColumns(u_scales, turn_u);
  ScaleColumns(b_scales, turn_b);
  estimate.SetFactors(Multiply(factors, turn_u));
  estimate.sums.curvature =
      InnerProducts(turn_b, Multiply(Resized(estimate.sums.curvature, rank, rank), turn_b));
}

std::vector<double> MeanSquaresOfB(const Estimate& estimate) {
  std::vector<double> squares(estimate.model.rank());
  for (size_t c = 0; c < squares.size(); ++c)
    squares[c] = std::max(estimate.sums.curvature(c, c), 0.0) / estimate.sums.entries;
  return squares;
}

void SetVariances(const std::vector<double>& mean_squares, const std::vector<double>& counts,
                  Estimate& estimate) {
  SharedModel& model = estimate.model;
  for (size_t j = 0; j < counts.size(); ++j) {
    for (size_t c = 0; c < mean_squares.size(); ++c) {
      model.variance(j, c) = RowVariance(estimate, counts[j], mean_squares[c]);
    }
  }
}

}  // namespace fedmc
