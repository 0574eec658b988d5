#include "node/time/kalman_smoother.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace fedmc::node {

KalmanSmoother::KalmanSmoother(const Process& process, const KalmanFilter& filter,
                               std::span<const double> clock, std::span<const double> duals)
    : process_(process),
      clock_(clock.begin(), clock.end()),
      from_before_(clock.size()),
      from_after_(clock.size()) {
  std::array<double, 2> sums{};
  for (size_t i = 0; i < duals.size(); ++i) {
    const auto& fades = filter.steps()[i].fades;
    from_before_[i] = sums = {sums[0] * fades[0] + duals[i], sums[1] * fades[1] + duals[i]};
  }
  sums = {};
  for (size_t i = duals.size(); i-- > 0;) {
    const auto& fades = filter.steps()[i].fades;
    from_after_[i] = {sums[0] + duals[i], sums[1] + duals[i]};
    sums = {from_after_[i][0] * fades[0], from_after_[i][1] * fades[1]};
  }
}

size_t KalmanSmoother::After(double time) const {
  return std::ranges::upper_bound(clock_, time) - clock_.begin();
}

double KalmanSmoother::At(double time) const {
  const auto faded = [&](const std::array<double, 2>& sums, double gap) {
    const auto [fast, slow] = process_.Fades(gap);
    return process_.variances[0] * fast * sums[0] + process_.variances[1] * slow * sums[1];
  };
  const size_t next = After(time);
  return (next > 0 ? faded(from_before_[next - 1], time - clock_[next - 1]) : 0) +
         (next < clock_.size() ? faded(from_after_[next], clock_[next] - time) : 0);
}

double KalmanSmoother::VarianceAt(double time) const {
  constexpr size_t kNearest = 6;
  const size_t next = After(time);
  const size_t before = std::min(next, kNearest);
  std::vector<double> near(clock_.data() + next - before,
                           clock_.data() + std::min(next + kNearest, clock_.size()));
  near.insert(near.begin() + static_cast<ptrdiff_t>(before), time);
  return 1 / KalmanFilter(process_, near).Precisions()[before];
}

double KalmanSmoother::DistanceAt(double time) const {
  const size_t next = After(time);
  return std::min(next > 0 ? time - clock_[next - 1] : INFINITY,
                  next < clock_.size() ? clock_[next] - time : INFINITY);
}

double WhitenedSquares(const KalmanFilter& filter, std::vector<double> values) {
  filter.Whiten(values);
  return std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
}

std::vector<double> DualsOf(const KalmanFilter& filter, std::span<const double> values) {
  std::vector<double> duals(values.begin(), values.end());
  filter.Whiten(duals);
  filter.WhitenTransposed(duals);
  return duals;
}

std::vector<size_t> FindSpikes(const KalmanFilter& filter, std::span<const double> duals,
                               double cap) {
  const std::vector<double> precisions = filter.Precisions();
  // What the deviance would lose with the entry.
  const auto gain = [&](size_t i) { return duals[i] * duals[i] / precisions[i]; };
  std::vector<size_t> spikes;
  for (size_t i = 0; i < duals.size(); ++i) {
    if (std::abs(duals[i]) > cap * precisions[i] && (i == 0 || gain(i) > gain(i - 1)) &&
        (i + 1 == duals.size() || gain(i) >= gain(i + 1)))
      spikes.push_back(i);
  }
  if (spikes.size() == duals.size()) spikes.clear();  // a lone entry has nothing to stand out from
  return spikes;
}

double Interpolate(std::span<const double> times, std::span<const double> values, double time) {
  const size_t next = std::ranges::upper_bound(times, time) - times.begin();
  if (next == 0 || next == times.size()) return next == 0 ? values.front() : values.back();
  return std::lerp(values[next - 1], values[next],
                   (time - times[next - 1]) / (times[next] - times[next - 1]));
}

}  // namespace fedmc::node
