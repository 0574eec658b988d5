#include "common/time/kalman_filter.h"

#include <utility>

namespace fedmc {

bool IsShape(const Shape& shape) {
  for (size_t i = 0; i < shape.size(); ++i) {
    if (!(shape[i] >= kLowestShape[i] && shape[i] <= kHighestShape[i])) return false;
  }
  return true;
}

Process::Process(const Shape& shape)
    : lives{std::exp(shape[0]), std::exp(shape[0]) * (1 + std::exp(shape[1]))},
      variances{std::expm1(shape[2]) * lives[0] / lives[1], 1},
      noise(1 / (1 + std::exp(-shape[3]))) {
  const double change =
      -variances[0] * std::expm1(-1 / lives[0]) - variances[1] * std::expm1(-1 / lives[1]);
  for (double& variance : variances) variance /= change * (1 + std::exp(shape[3]));
}

void KalmanFilter::Set(const Process& process, std::span<const double> clock) {
  constexpr double kSameGap = 1e-12;
  constexpr double kSettled = 1e-13;
  steps_.resize(clock.size());
  log_determinant_ = 0;
  GapCache<std::array<double, 2>> cache;
  const auto [fast, slow] = process.variances;
  // The covariance of the two parts, given the entries so far.
  double of_fast = fast;
  double of_slow = slow;
  double between = 0;
  double product = 1;
  double variance = 1;
  double last_gap = -1;
  bool settled = false;  // along a run of equal gaps, the steps soon stop changing
  for (size_t i = 0; i < clock.size(); ++i) {
    if (product > 1e100 || product < 1e-100)
      log_determinant_ += std::log(std::exchange(product, 1));
    const double gap = i > 0 ? clock[i] - clock[i - 1] : 0;
    const bool is_alike = std::abs(gap - std::exchange(last_gap, gap)) <= kSameGap;
    if (settled && is_alike) {
      steps_[i] = steps_[i - 1];
      product *= variance;
      continue;
    }
    const std::array<double, 2>& fades =
        cache.At(gap, [&](double length) { return process.Fades(length); });
    of_fast = fades[0] * fades[0] * (of_fast - fast) + fast;
    of_slow = fades[1] * fades[1] * (of_slow - slow) + slow;
    between *= fades[0] * fades[1];
    const double with_fast = of_fast + between;
    const double with_slow = of_slow + between;
    // Rounding must not take it below the noise.
    const double earlier =
        std::exchange(variance, std::max(with_fast + with_slow, 0.0) + process.noise);
    const double precision = 1 / variance;
    steps_[i] = {fades, {with_fast * precision, with_slow * precision}, std::sqrt(precision)};
    of_fast -= with_fast * with_fast * precision;
    of_slow -= with_slow * with_slow * precision;
    between -= with_fast * with_slow * precision;
    product *= variance;
    settled = is_alike && std::abs(variance - earlier) <= kSettled * variance &&
              std::abs(steps_[i].gains[1] - steps_[i - 1].gains[1]) <= kSettled;
  }
  log_determinant_ += std::log(product);
}

void KalmanFilter::Whiten(std::span<double> values) const {
  double fast = 0;
  double slow = 0;
  for (size_t i = 0; i < values.size(); ++i) {
    const auto& [fades, gains, weight] = steps_[i];
    const double value = values[i];
    values[i] = weight * (value - fades[0] * fast - fades[1] * slow);
    // Multiplied out, so that each step waits for as little of the last as it can.
    const double next =
        (fades[0] * (1 - gains[0]) * fast + gains[0] * value) - gains[0] * fades[1] * slow;
    slow = (fades[1] * (1 - gains[1]) * slow + gains[1] * value) - gains[1] * fades[0] * fast;
    fast = next;
  }
}

void KalmanFilter::Colour(std::span<double> values) const {
  double fast = 0;
  double slow = 0;
  for (size_t i = 0; i < values.size(); ++i) {
    const auto& [fades, gains, weight] = steps_[i];
    const double surprise = values[i] / weight;
    values[i] = (fast *= fades[0]) + (slow *= fades[1]) + surprise;
    fast += gains[0] * surprise;
    slow += gains[1] * surprise;
  }
}

void KalmanFilter::WhitenTransposed(std::span<double> values) const {
  double fast = 0;
  double slow = 0;
  for (size_t i = values.size(); i-- > 0;) {
    const auto& [fades, gains, weight] = steps_[i];
    values[i] = weight * values[i] + gains[0] * fast + gains[1] * slow;
    fast = (fast - values[i]) * fades[0];
    slow = (slow - values[i]) * fades[1];
  }
}

// The variances that WhitenTransposed would give white noise.
std::vector<double> KalmanFilter::Precisions() const {
  std::vector<double> precisions(steps_.size());
  double of_fast = 0;
  double of_slow = 0;
  double between = 0;
  for (size_t i = steps_.size(); i-- > 0;) {
    const auto& [fades, gains, weight] = steps_[i];
    const double with_fast = of_fast * gains[0] + between * gains[1];
    const double with_slow = between * gains[0] + of_slow * gains[1];
    const double own = precisions[i] =
        weight * weight + gains[0] * with_fast + gains[1] * with_slow;
    of_fast = fades[0] * fades[0] * (of_fast - 2 * with_fast + own);
    of_slow = fades[1] * fades[1] * (of_slow - 2 * with_slow + own);
    between = fades[0] * fades[1] * (between - with_fast - with_slow + own);
  }
  return precisions;
}

}  // namespace fedmc
