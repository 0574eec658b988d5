#include "common/time/shape_search.h"

#include <algorithm>
#include <cmath>

#include "common/base/simd_clones.h"

namespace fedmc {
namespace {

// How far each logarithm is moved to measure the slope and the curvature.
constexpr double kProbe = 0.4;

using Pair = std::array<Trials, 2>;  // of the fast part and of the slow one

Shape Moved(Shape shape, double length, const Shape& direction) {
  for (size_t i = 0; i < shape.size(); ++i)
    shape[i] = std::clamp(shape[i] + length * direction[i], kLowestShape[i], kHighestShape[i]);
  return shape;
}

// KalmanFilter::Set and Whiten, with a shape in each lane.
class LaneFilter {
 public:
  explicit LaneFilter(const TrialShapes& shapes) {
    for (size_t l = 0; l < kTrialShapes; ++l) {
      const Process& process = processes_[l] = Process(shapes[l]);
      for (size_t part = 0; part < 2; ++part) variances_[part][l] = process.variances[part];
      noises_[l] = process.noise;
    }
    covariances_ = variances_;
    products_.fill(1);
  }

  [[gnu::always_inline]] void Add(double gap, double residual, double doubt) {
    const Pair& fades = cache_.At(gap, [this](double length) { return FadesOver(length); });
#pragma omp simd
    for (size_t l = 0; l < kTrialShapes; ++l) {
      const double fast = fades[0][l];
      const double slow = fades[1][l];
      const double of_fast =
          fast * fast * (covariances_[0][l] - variances_[0][l]) + variances_[0][l];
      const double of_slow =
          slow * slow * (covariances_[1][l] - variances_[1][l]) + variances_[1][l];
      const double between = between_[l] * fast * slow;
      const double with_fast = of_fast + between;
      const double with_slow = of_slow + between;
      const double variance = std::abs(with_fast + with_slow) + noises_[l];
      const double precision = 1 / variance;
      covariances_[0][l] = of_fast - with_fast * with_fast * precision;
      covariances_[1][l] = of_slow - with_slow * with_slow * precision;
      between_[l] = between - with_fast * with_slow * precision;
      products_[l] *= variance;
      const auto follow = [&](double value, Pair& parts) {
        const double surprise = value - (parts[0][l] *= fast) - (parts[1][l] *= slow);
        parts[0][l] += with_fast * precision * surprise;
        parts[1][l] += with_slow * precision * surprise;
        fits_.squares[l] += surprise * surprise * precision;
      };
      follow(residual, of_residuals_);
      follow(doubt, of_doubts_);
    }
  }

  // It must be called before the products can overflow.
  const ShapeFits& Settle() {
    for (size_t l = 0; l < kTrialShapes; ++l) fits_.log_determinants[l] += std::log(products_[l]);
    products_.fill(1);
    return fits_;
  }

 private:
  Pair FadesOver(double gap) const {
    Pair fades{};
    for (size_t l = 0; l < kTrialShapes; ++l) {
      const auto [fast, slow] = processes_[l].Fades(gap);
      fades[0][l] = fast;
      fades[1][l] = slow;
    }
    return fades;
  }

  std::array<Process, kTrialShapes> processes_;
  GapCache<Pair> cache_;
  Pair variances_{};
  Trials noises_{};
  Pair covariances_{};
  Trials between_{};
  Pair of_residuals_{};
  Pair of_doubts_{};
  Trials products_{};
  ShapeFits fits_;
};

FEDMC_SIMD_CLONES void Filter(std::span<const double> clock, std::span<const double> residuals,
                              std::span<const double> doubts, LaneFilter& filter) {
  constexpr size_t kEntriesInAProduct = 16;
  for (size_t i = 0; i < clock.size(); ++i) {
    filter.Add(i > 0 ? clock[i] - clock[i - 1] : 0, residuals[i], doubts[i]);
    if (i % kEntriesInAProduct == 0) filter.Settle();
  }
}

// Newton's step for each logarithm alone, from the rises on either side of it.
Shape DirectionFrom(const Trials& rises) {
  constexpr double kLongest = 2 * kProbe;
  Shape direction{};
  for (size_t i = 0; i < direction.size(); ++i) {
    const double slope = (rises[2 * i] - rises[2 * i + 1]) / (2 * kProbe);
    const double curvature = (rises[2 * i] + rises[2 * i + 1]) / (kProbe * kProbe);
    // What gains less than chance would is left where it is.
    if (std::min(rises[2 * i], rises[2 * i + 1]) < -1 || curvature > 1)
      direction[i] = -slope / std::max({curvature, std::abs(slope) / kLongest, 1.0});
  }
  return direction;
}

}  // namespace

ShapeFits FitShapes(const TrialShapes& shapes, std::span<const double> clock,
                    std::span<const double> residuals, std::span<const double> doubts) {
  LaneFilter filter(shapes);
  Filter(clock, residuals, doubts, filter);
  return filter.Settle();
}

Status ImproveShape(const ShapeJudge& judge, Shape& shape) {
  constexpr Trials kLengths{0.15, 0.3, 0.5, 0.75, 1, 1.5, 2.2, 3};
  const Shape start = shape;
  double lowest = 0;
  const auto consider = [&](const TrialShapes& trials) -> StatusOr<Trials> {
    ASSIGN_OR_RETURN(const Trials rises, judge(trials));
    for (size_t l = 0; l < kTrialShapes; ++l) {
      if (!(rises[l] < lowest)) continue;
      lowest = rises[l];
      shape = trials[l];
    }
    return rises;
  };
  TrialShapes trials{};
  for (size_t l = 0; l < kTrialShapes; ++l) {
    Shape axis{};
    axis[l / 2] = 1;
    trials[l] = Moved(start, l % 2 == 0 ? kProbe : -kProbe, axis);
  }
  ASSIGN_OR_RETURN(const Trials rises, consider(trials));
  const Shape direction = DirectionFrom(rises);
  for (size_t l = 0; l < kTrialShapes; ++l) trials[l] = Moved(start, kLengths[l], direction);
  return consider(trials).status();
}

TrialShapes ShapeLadder() {
  TrialShapes ladder{};
  for (size_t l = 0; l < kTrialShapes; ++l) {
    const size_t rung = l / 2;
    ladder[l] = {2.2 * static_cast<double>(rung) - 0.5, 0, 0,
                 l % 2 == 0 ? 0 : 2 + static_cast<double>(rung)};
  }
  return ladder;
}

}  // namespace fedmc
