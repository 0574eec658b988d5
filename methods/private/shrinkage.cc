#include "methods/private/shrinkage.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace fedmc::methods {
namespace {

// A distribution on a geometric grid of masses.
class MassPrior {
 public:
  static constexpr size_t kPoints = 60;
  using Shares = std::array<double, kPoints>;

  MassPrior(double largest, double deviation) {
    constexpr double kLowest = 0.01;  // in deviations
    const double step = std::log(std::max(largest / deviation, 1.0) / kLowest) / (kPoints - 1);
    for (size_t i = 0; i < kPoints; ++i) {
      masses_[i] = kLowest * deviation * std::exp(step * static_cast<double>(i));
      // A point stands for the masses between it and its neighbours.
      widths_[i] = std::hypot(deviation, masses_[i] * step / 2);
    }
    shares_.fill(1);
  }

  const Shares& masses() const { return masses_; }

  Shares Posterior(double reading) const {
    Shares posterior{};
    const double bounded = std::max(reading, -widths_[0] * 8);
    for (size_t i = 0; i < kPoints; ++i) {
      const double distance = (bounded - masses_[i]) / widths_[i];
      posterior[i] = shares_[i] * std::exp(-distance * distance / 2) / widths_[i];
    }
    const double sum = std::accumulate(posterior.begin(), posterior.end(), 0.0);
    for (double& share : posterior) share /= sum;
    return posterior;
  }

  // One step of expectation and maximisation, on a sample if there are many.
  void Learn(std::span<const double> readings) {
    constexpr size_t kEnough = 20'000;
    Shares counts{};
    counts.fill(1e-3);
    for (size_t j = 0; j < readings.size(); j += readings.size() / kEnough + 1)
      std::ranges::transform(counts, Posterior(readings[j]), counts.begin(), std::plus());
    shares_ = counts;
  }

 private:
  Shares masses_{};
  Shares widths_{};
  Shares shares_{};
};

struct Line {
  double level = 0;
  double slope = 0;

  double At(double x) const { return level + slope * x; }
};

// Weighted least squares, with a prior of `variance` on both numbers.
Line FitLine(const std::vector<double>& x, const std::vector<double>& y,
             const std::vector<double>& weights, double variance) {
  double ones = 1 / variance;
  double xs = 0;
  double squares = 1 / variance;
  double ys = 0;
  double products = 0;
  for (size_t j = 0; j < x.size(); ++j) {
    ones += weights[j];
    xs += weights[j] * x[j];
    squares += weights[j] * x[j] * x[j];
    ys += weights[j] * y[j];
    products += weights[j] * x[j] * y[j];
  }
  const double determinant = ones * squares - xs * xs;
  return {(ys * squares - products * xs) / determinant, (products * ones - ys * xs) / determinant};
}

}  // namespace

RowMasses DenoiseMasses(std::span<const double> noisy, double deviation) {
  constexpr int kSteps = 30;
  MassPrior prior(std::ranges::max(noisy), deviation);
  for (int step = 0; step < kSteps; ++step) prior.Learn(noisy);

  RowMasses rows;
  MassPrior::Shares logarithms{};
  std::ranges::transform(prior.masses(), logarithms.begin(), [](double x) { return std::log(x); });
  for (const double reading : noisy) {
    const MassPrior::Shares posterior = prior.Posterior(reading);
    const auto mean_of = [&](const MassPrior::Shares& values) {
      return std::inner_product(values.begin(), values.end(), posterior.begin(), 0.0);
    };
    // Far above the noise, the reading is finer than the grid.
    constexpr double kClear = 10;
    constexpr double kLongestStep = 1.5;  // of Newton's
    const bool clear = reading > kClear * deviation;
    rows.masses.push_back(clear ? reading : mean_of(prior.masses()));
    rows.most_trust.push_back(kLongestStep * rows.masses.back() /
                              std::max(reading, rows.masses.back()));
    rows.popularity.push_back(mean_of(logarithms));
    rows.total += rows.masses.back();
  }
  const auto over_entries = [&](const std::vector<double>& a) {
    return std::inner_product(a.begin(), a.end(), rows.masses.begin(), 0.0) / rows.total;
  };
  rows.typical = over_entries(rows.masses);
  const double mean = over_entries(rows.popularity);
  std::vector<double> squares;
  for (double& value : rows.popularity) squares.push_back(std::pow(value -= mean, 2));
  // Rows that are all alike must not have their chance differences blown up.
  const double spread = std::max(std::sqrt(over_entries(squares)), 0.5);
  constexpr double kFarthest = 2.5;
  for (double& value : rows.popularity) value = std::clamp(value / spread, -kFarthest, kFarthest);
  return rows;
}

Shrunk Shrink(const std::vector<double>& readings, const std::vector<double>& doubts,
              const RowMasses& rows, double least, double most) {
  const std::vector<double>& popularity = rows.popularity;
  constexpr int kSteps = 15;
  constexpr double kOfLine = 0.04;  // the variance of its numbers, over `most`
  double variance = std::sqrt(least * most);
  std::vector<double> weights(readings.size());
  Line line;
  for (int step = 0; step < kSteps; ++step) {
    for (size_t j = 0; j < weights.size(); ++j) weights[j] = 1 / (variance + doubts[j]);
    line = FitLine(popularity, readings, weights, kOfLine * most);
    double excess = 0;
    double information = 0;
    for (size_t j = 0; j < weights.size(); ++j) {
      const double weight = weights[j] * weights[j];
      excess += weight * (std::pow(readings[j] - line.At(popularity[j]), 2) - doubts[j]);
      information += weight;
    }
    // Less its standard error, so that noise alone is seldom taken for a signal.
    variance = std::clamp(excess / information - std::sqrt(2 / information), least, most);
  }
  Shrunk shrunk;
  for (size_t j = 0; j < readings.size(); ++j) {
    const double mean = line.At(popularity[j]);
    shrunk.trust.push_back(std::min(variance / (variance + doubts[j]), rows.most_trust[j]));
    shrunk.values.push_back(mean + shrunk.trust.back() * (readings[j] - mean));
  }
  return shrunk;
}

}  // namespace fedmc::methods
