#include "node/query/calibration.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace fedmc::node {
namespace {

constexpr size_t kMissesInABand = 200;
constexpr size_t kMostBands = 10;
// A quantile of this many errors is as trustworthy as the normal one.
constexpr double kEvenOdds = 50;

// The x within which a standard normal variable lies with the probability `level`.
double NormalMultiple(double level) {
  double low = 0;
  double high = 10;
  for (int step = 0; step < 50; ++step) {
    const double middle = (low + high) / 2;
    (std::erf(middle / std::sqrt(2.0)) < level ? low : high) = middle;
  }
  return high;
}

// `ratios` are held-out errors over their deviations.
double MultipleFor(double level, std::vector<double> ratios) {
  const double normal = NormalMultiple(level);
  if (ratios.empty()) return normal;
  const auto count = static_cast<double>(ratios.size());
  // A new error is as likely to take any place among them, so the places number one more.
  const double place = std::clamp(level * (count + 1) - 1, 0.0, count - 1);
  std::ranges::sort(ratios);
  const double found =
      std::lerp(ratios[static_cast<size_t>(place)], ratios[static_cast<size_t>(std::ceil(place))],
                place - std::floor(place));
  // Past the largest error, the normal tail says how much farther to go.
  const double stretch = std::max(normal / NormalMultiple(count / (count + 1)), 1.0);
  return std::lerp(normal, found * stretch, count / (count + kEvenOdds));
}

}  // namespace

size_t DepthOf(double steps) {
  constexpr std::array<double, kDepths - 1> kEdges{1.5, 4, 12, 40};
  return std::ranges::lower_bound(kEdges, steps) - kEdges.begin();
}

// Each depth leans on the one before it, and the first on all together.
void Calibration::FitDepths(std::vector<Miss>& misses) {
  constexpr double kLeaning = 10;
  std::array<double, kDepths> counts{};
  std::array<double, kDepths> sums{};
  for (const Miss& miss : misses) {
    ++counts[miss.depth];
    sums[miss.depth] += miss.error / miss.deviation;
  }
  const double mean =
      std::accumulate(sums.begin(), sums.end(), 0.0) / static_cast<double>(misses.size());
  if (counts[0] == static_cast<double>(misses.size()) || !(mean > 0)) return;
  double factor = 1;
  for (size_t depth = 0; depth < kDepths; ++depth)
    depth_factors_[depth] = factor =
        (sums[depth] / mean + kLeaning * factor) / (counts[depth] + kLeaning);
  for (Miss& miss : misses) miss.deviation *= depth_factors_[miss.depth];
}

Calibration::Calibration(double level, std::vector<Miss> misses) {
  FitDepths(misses);
  const size_t bands = std::min(misses.size() / kMissesInABand, kMostBands);
  if (bands > 1) {
    std::ranges::sort(misses, {}, &Miss::prediction);
    for (size_t band = 1; band < bands; ++band)
      edges_.push_back(misses[misses.size() * band / bands].prediction);
    std::pair<double, double> best{INFINITY, 1};
    for (const double power : {0.25, 0.5, 0.75, 1.0}) {
      power_ = power;
      best = std::min(best, {FitBands(misses), power});
    }
    power_ = best.second;
    FitBands(misses);
  }
  std::vector<double> ratios;
  for (const Miss& miss : misses)
    ratios.push_back(miss.error / Scale(miss.prediction, miss.deviation));
  multiple_ = MultipleFor(level, std::move(ratios));
}

double Calibration::Scale(double prediction, double deviation) const {
  return factors_[std::ranges::upper_bound(edges_, prediction) - edges_.begin()] *
         std::pow(deviation, power_);
}

// The likelihood is Laplace's, which a few gross errors sway less than the normal one.
double Calibration::FitBands(const std::vector<Miss>& misses) {
  constexpr double kDeviationOverMeanError = 1.2533;  // of a normal variable
  std::vector<double> counts(edges_.size() + 1);
  factors_.assign(counts.size(), 0);
  for (const Miss& miss : misses) {
    const size_t band = std::ranges::upper_bound(edges_, miss.prediction) - edges_.begin();
    factors_[band] +=
        (kDeviationOverMeanError * miss.error / std::pow(miss.deviation, power_) - factors_[band]) /
        ++counts[band];
  }
  // Equal predictions can leave a band empty.
  const double largest = std::max(std::ranges::max(factors_), 1e-300);
  for (double& factor : factors_) factor = factor > 0 ? factor : largest;
  double misfit = 0;
  for (const Miss& miss : misses) misfit += std::log(Scale(miss.prediction, miss.deviation));
  return misfit;
}

}  // namespace fedmc::node
