#pragma once

#include <array>
#include <span>
#include <vector>

#include "common/time/kalman_filter.h"

namespace fedmc::node {

// What a series' entries say of its value at any time. Times are in steps.
class KalmanSmoother {
 public:
  KalmanSmoother() = default;
  // `filter` was set to `process` and `clock`. `duals` are the values times R^-1.
  KalmanSmoother(const Process& process, const KalmanFilter& filter, std::span<const double> clock,
                 std::span<const double> duals);

  // The expected value, without the noise.
  double At(double time) const;
  // The variance of a new entry there, given the few nearest on either side.
  double VarianceAt(double time) const;
  // To the nearest entry.
  double DistanceAt(double time) const;

 private:
  // The first entry after `time`.
  size_t After(double time) const;

  Process process_;
  std::vector<double> clock_;
  // For each entry and each part: the faded sum of the duals up to it, and of those from it on.
  std::vector<std::array<double, 2>> from_before_;
  std::vector<std::array<double, 2>> from_after_;
};

double WhitenedSquares(const KalmanFilter& filter, std::vector<double> values);
// `values` times R^-1.
std::vector<double> DualsOf(const KalmanFilter& filter, std::span<const double> values);

// The entries, ascending, that lie farther than `cap` from what all the others expect. A spike
// drags its neighbours out too, so only the worst of a run is named, and another call finds more.
std::vector<size_t> FindSpikes(const KalmanFilter& filter, std::span<const double> duals,
                               double cap);

// So many calls find runs of about twice as many spikes.
inline constexpr int kSpikePasses = 3;

// Removes the elements at the ascending `places`.
template <typename T>
void EraseAt(const std::vector<size_t>& places, std::vector<T>& values) {
  size_t kept = 0;
  for (size_t i = 0, next = 0; i < values.size(); ++i) {
    if (next < places.size() && places[next] == i) {
      ++next;
    } else {
      values[kept++] = values[i];
    }
  }
  values.resize(kept);
}

// A straight line between the entries on either side of `time`, and level past the ends. There must
// be an entry.
double Interpolate(std::span<const double> times, std::span<const double> values, double time);

}  // namespace fedmc::node
