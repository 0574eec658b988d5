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

std::vector<double> LevelLogs(const RecordLayout::Category& category,
                              const std::vector<double>& mean, const Matrix& covariance) {
  constexpr double kLeastProbability = 1e-3;
  const std::vector<uint32_t>& places = category.places;
  const size_t count = places.size();
  const Matrix& points = category.points;
  Matrix inverse(count, count);
  std::vector<double> probabilities;
  for (size_t i = 0; i < count; ++i) {
    for (size_t l = 0; l < count; ++l) inverse(i, l) = covariance(places[i], places[l]);
    probabilities.push_back((mean[places[i]] - points(count, i)) /
                            (points(i, i) - points(count, i)));
  }
  probabilities.push_back(1 - std::accumulate(probabilities.begin(), probabilities.end(), 0.0));
  for (double& probability : probabilities) probability = std::max(probability, kLeastProbability);
  const double total = std::accumulate(probabilities.begin(), probabilities.end(), 0.0);
  const double log_determinant = InvertInPlace(inverse.cells(), count);
  std::vector<double> logs;
  for (size_t level = 0; level <= count; ++level) {
    double square = 0;
    for (size_t i = 0; i < count; ++i) {
      for (size_t l = 0; l < count; ++l)
        square += (points(level, i) - mean[places[i]]) * inverse(i, l) *
                  (points(level, l) - mean[places[l]]);
    }
    logs.push_back(std::log(probabilities[level] / total) + (square + log_determinant) / 2);
  }
  return logs;
}

}  // namespace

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
    : log_share(std::log(component.share)), mean(component.mean), alone(component.covariance) {
  const size_t order = mean.size();
  for (size_t j = 0; j < order; ++j) {
    mean[j] += offsets[j];
    variances.push_back(component.covariance(j, j));
  }
  log_determinants.push_back(InvertInPlace(alone.cells(), order));
  for (const RecordLayout::Category& category : layout.categories)
    level_logs.push_back(LevelLogs(category, mean, component.covariance));
  if (most_visits == 1) return;
  const Matrix own =
      within.empty() ? component.covariance : WithinBounds(within, component.covariance);
  precision = own;
  const double log_determinant = InvertInPlace(precision.cells(), order);
  couplings.resize(most_visits);
  for (size_t visits = 2; visits <= most_visits; ++visits) {
    const auto count = static_cast<double>(visits);
    Matrix& coupling = couplings[visits - 1] = Matrix(order, order);
    AddScaled(count, component.covariance, coupling);
    AddScaled(1 - count, own, coupling);
    log_determinants.push_back(InvertInPlace(coupling.cells(), order) +
                               (count - 1) * log_determinant);
    AddScaled(-1, precision, coupling);
    for (double& cell : coupling.cells()) cell /= count;
  }
}

}  // namespace fedmc::node
