// How a column's residuals hang together in time, and the Kalman filter that follows from it. Time
// is counted in the catalogue's usual steps here.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

namespace fedmc {

// Four logarithms, any of which may change alone: of the fast life; of how much longer the slow one
// is; of the roughness, which is 0 with no fast part, and below 0 for a smooth curve; and of the
// white noise, against what the rest moves in a step.
using Shape = std::array<double, 4>;

inline constexpr Shape kLowestShape{-1.5, -2, -6, -9};
inline constexpr Shape kHighestShape{9, 9, 9, 9};
inline constexpr Shape kWhiteShape{-1.5, -2, 0, 9};
// Noise, a part that lasts a few steps, and one that lasts a few dozen.
inline constexpr Shape kUsualShape{0.7, 2, 1, -1};

bool IsShape(const Shape& shape);

// White noise plus two parts whose covariances fade exponentially. The fast one's may be negative.
// Over one step, half of the mean square change is 1.
struct Process {
  explicit Process(const Shape& shape = kWhiteShape);

  std::array<double, 2> Fades(double gap) const {
    return {std::exp(-gap / lives[0]), std::exp(-gap / lives[1])};
  }
  // Without the noise.
  double Covariance(double gap) const {
    const auto [fast, slow] = Fades(gap);
    return variances[0] * fast + variances[1] * slow;
  }

  std::array<double, 2> lives;
  std::array<double, 2> variances;
  double noise;
};

// Remembers a value for each short gap, since most gaps are a few whole steps.
template <typename Value>
class GapCache {
 public:
  template <typename Compute>
  const Value& At(double gap, Compute compute) {
    auto& [known, value] = slots_[static_cast<size_t>(std::min<double>(gap, kSlots - 1))];
    if (known != gap) value = compute(known = gap);
    return value;
  }

 private:
  static constexpr size_t kSlots = 64;
  struct Slot {
    double gap = -1;
    Value value{};
  };
  std::array<Slot, kSlots> slots_{};
};

// At an entry, the two parts fade, and then move by their gains times the entry's surprise.
struct FilterStep {
  std::array<double, 2> fades;
  std::array<double, 2> gains;
  double weight;  // one over the deviation of that surprise
};

// The L of R^-1 = L'L, where R is the covariance of a series. All of it takes linear time.
class KalmanFilter {
 public:
  KalmanFilter() = default;
  KalmanFilter(const Process& process, std::span<const double> clock) { Set(process, clock); }

  // `clock` has the entries' times, ascending.
  void Set(const Process& process, std::span<const double> clock);

  // Multiplies by L, and by L'.
  void Whiten(std::span<double> values) const;
  void WhitenTransposed(std::span<double> values) const;
  // The inverse of Whiten, which makes a series from white noise.
  void Colour(std::span<double> values) const;
  // The diagonal of R^-1: one over the variance of each entry, given all the others.
  std::vector<double> Precisions() const;

  const std::vector<FilterStep>& steps() const { return steps_; }
  double log_determinant() const { return log_determinant_; }

 private:
  std::vector<FilterStep> steps_;
  double log_determinant_ = 0;
};

}  // namespace fedmc
