#include "node/families/table/site_component.h"

#include <cmath>
#include <numeric>

#include "common/algebra/linear_algebra.h"

namespace fedmc::node {
namespace {

// `within`, changed as little as leaves it and the rest of `whole` both covariances.
Matrix WithinBounds(const Matrix& within, const Matrix& whole) {
  constexpr double kLeastShare = 0.002;
  const Matrix whitening = SymmetricPower(whole, -0.5);
  Eigensystem shares = SymmetricEigensystem(Multiply(Multiply(whitening, within), whitening));
  for (double& share : shares.values) share = std::sqrt(std::clamp(share, kLeastShare, 1.0));
  ScaleColumns(shares.values, shares.vectors);
  const Matrix root = Multiply(SymmetricPower(whole, 0.5), shares.vectors);
  return Multiply(root, Transpose(root));
}

Component Shifted(Component component, std::span<const double> offsets) {
  for (size_t j = 0; j < offsets.size(); ++j) component.mean[j] += offsets[j];
  return component;
}

Matrix BlockOf(const Matrix& symmetric, const std::vector<uint32_t>& places) {
  Matrix block(places.size(), places.size());
  for (size_t i = 0; i < places.size(); ++i) {
    for (size_t l = 0; l < places.size(); ++l) block(i, l) = symmetric(places[i], places[l]);
  }
  return block;
}

Component MarginalOf(const std::vector<double>& mean, const Matrix& covariance,
                     const std::vector<uint32_t>& places) {
  Component marginal{1, {}, BlockOf(covariance, places)};
  for (const uint32_t place : places) marginal.mean.push_back(mean[place]);
  return marginal;
}

}  // namespace

// A linear prediction of a probability can fall below 0. Its floor follows how much is still in
// doubt.
void LevelLogs(const RecordLayout::Category& category, std::span<const double> mean,
               std::span<double> covariance, std::vector<double>& logs) {
  constexpr double kShareOfVariance = 0.1;
  constexpr double kLeastProbability = 1e-9;
  const size_t count = mean.size();
  const Matrix& points = category.points;
  const auto step = [&](size_t i) { return points(i, i) - points(count, i); };
  logs.assign(count + 1, 0);
  double rest = 1;
  double rest_variance = 0;
  for (size_t i = 0; i < count; ++i) {
    const double probability = (mean[i] - points(count, i)) / step(i);
    rest -= probability;
    for (size_t l = 0; l < count; ++l)
      rest_variance += covariance[i * count + l] / (step(i) * step(l));
    logs[i] =
        std::max({probability, kShareOfVariance * covariance[i * count + i] / (step(i) * step(i)),
                  kLeastProbability});
  }
  logs[count] = std::max({rest, kShareOfVariance * rest_variance, kLeastProbability});
  const double total = std::accumulate(logs.begin(), logs.end(), 0.0);
  const double log_determinant = InvertInPlace(covariance, count);
  for (size_t level = 0; level <= count; ++level) {
    double square = 0;
    for (size_t i = 0; i < count; ++i) {
      for (size_t l = 0; l < count; ++l)
        square +=
            (points(level, i) - mean[i]) * covariance[i * count + l] * (points(level, l) - mean[l]);
    }
    logs[level] = std::log(logs[level] / total) + (square + log_determinant) / 2;
  }
}

double InvertInPlace(std::span<double> cells, size_t order) {
  constexpr double kLeastPivot = 1e-12;
  double log_determinant = 0;
  double product = 1;
  for (size_t k = 0; k < order; ++k) {
    double* own = &cells[k * order];
    const double pivot = std::max(own[k], kLeastPivot);
    product *= pivot;
    if (product < 1e-100 || product > 1e100) log_determinant += std::log(std::exchange(product, 1));
    own[k] = 1;
    for (size_t j = 0; j < order; ++j) own[j] /= pivot;
    for (size_t i = 0; i < order; ++i) {
      if (i == k) continue;
      double* other = &cells[i * order];
      const double factor = std::exchange(other[k], 0);
      for (size_t j = 0; j < order; ++j) other[j] -= factor * own[j];
    }
  }
  return log_determinant + std::log(product);
}

SiteComponent::SiteComponent(const Component& component, const Matrix& within,
                             std::span<const double> offsets, const RecordLayout& layout,
                             size_t most_visits)
    : SiteComponent(Shifted(component, offsets),
                    within.empty() || most_visits == 1 ? component.covariance
                                                       : WithinBounds(within, component.covariance),
                    most_visits) {
  for (const RecordLayout::Category& category : layout.categories) {
    Component own = MarginalOf(mean, component.covariance, category.places);
    LevelLogs(category, own.mean, own.covariance.cells(), level_logs.emplace_back());
  }
  if (layout.categories.size() * most_visits < 2) return;
  Matrix own = precision;
  InvertInPlace(own.cells(), own.rows());
  of_levels = std::make_shared<const SiteComponent>(
      MarginalOf(mean, component.covariance, layout.level_places),
      own.empty() ? own : BlockOf(own, layout.level_places), most_visits);
}

SiteComponent::SiteComponent(const Component& component, const Matrix& within, size_t most_visits)
    : log_share(std::log(component.share)), mean(component.mean), alone(component.covariance) {
  const size_t order = mean.size();
  for (size_t j = 0; j < order; ++j) variances.push_back(component.covariance(j, j));
  log_determinants.push_back(InvertInPlace(alone.cells(), order));
  if (most_visits == 1) return;
  precision = within;
  const double log_determinant = InvertInPlace(precision.cells(), order);
  couplings.resize(most_visits);
  for (size_t visits = 2; visits <= most_visits; ++visits) {
    const auto count = static_cast<double>(visits);
    Matrix& coupling = couplings[visits - 1] = Matrix(order, order);
    AddScaled(count, component.covariance, coupling);
    AddScaled(1 - count, within, coupling);
    log_determinants.push_back(InvertInPlace(coupling.cells(), order) +
                               (count - 1) * log_determinant);
    AddScaled(-1, precision, coupling);
    for (double& cell : coupling.cells()) cell /= count;
  }
}

}  // namespace fedmc::node
