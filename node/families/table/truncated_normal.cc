#include "node/families/table/truncated_normal.h"

#include <numbers>

namespace fedmc::node {
namespace {

constexpr double kFarTail = 12;
constexpr double kLeastShare = 1e-6;

double Above(double x) { return std::erfc(x / std::numbers::sqrt2) / 2; }
double Density(double x) { return std::exp(-x * x / 2) / std::sqrt(2 * std::numbers::pi); }

// The upper tail keeps its digits, so bounds that lie low are turned over. Returns -1 if so.
double Mirror(Bounds& bounds) {
  if (!(bounds.highest < -bounds.lowest)) return 1;
  bounds = {-bounds.highest, -bounds.lowest};
  return -1;
}

}  // namespace

TruncatedNormal::TruncatedNormal(Bounds bounds) {
  const double sign = Mirror(bounds);
  const auto [low, high] = bounds;
  const double mass = Above(low) - Above(high);
  if (low > kFarTail || !(mass > kLeastShare * Above(low))) {
    // There it is as good as exponential, or as flat.
    const double width = std::min(1 / std::max(low, 1e-9), (high - low) / 2);
    log_probability = -low * low / 2 + std::log(Density(0) * width);
    mean = sign * (low + width);
    variance = width * width / 3;
    return;
  }
  const auto moment = [](double x) { return std::isfinite(x) ? x * Density(x) : 0; };
  const double middle = (Density(low) - Density(high)) / mass;
  log_probability = std::log(mass);
  mean = sign * middle;
  variance = std::clamp(1 + (moment(low) - moment(high)) / mass - middle * middle, 1e-9, 1.0);
}

double TruncatedQuantile(Bounds bounds, double uniform) {
  constexpr int kHalvings = 50;
  const double sign = Mirror(bounds);
  if (bounds.lowest > kFarTail)
    return sign * bounds.Clip(bounds.lowest - std::log(uniform) / bounds.lowest);
  const double wanted = std::lerp(Above(bounds.highest), Above(bounds.lowest), uniform);
  double low = std::max(bounds.lowest, -2 * kFarTail);
  double high = std::min(bounds.highest, 2 * kFarTail);
  for (int i = 0; i < kHalvings; ++i)
    (Above((low + high) / 2) > wanted ? low : high) = (low + high) / 2;
  return sign * (low + high) / 2;
}

}  // namespace fedmc::node
