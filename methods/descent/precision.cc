#include "methods/descent/precision.h"

#include <algorithm>
#include <cmath>

#include "common/algebra/linear_algebra.h"
#include "common/sums/precision.h"

namespace fedmc::methods {
namespace {

// The loss is quadratic near its minimum, so a cell may be off by the root of the share that counts
// as a gain. A loose tolerance ends a fit sooner, but should not blur it.
double Leeway(double least_gain) { return std::sqrt(std::min(least_gain, 1e-3)); }

// A step that is shorter than U's grain is lost, and a slow descent takes many such. U compresses
// well, so its digits are cheap.
constexpr double kFinerPoint = 0.35;

// What rounding the gradient may add to the loss, as a share of the squared error: half of the
// least gain, or a little of what a long step is to gain.
double ShareOfRounding(const Aim& aim) {
  constexpr double kLoosestGain = 2e-3;
  constexpr double kOfExpectedGain = 0.03;
  constexpr double kMost = 0.01;
  return std::max(std::min(aim.least_gain, kLoosestGain) / 2,
                  std::min(kOfExpectedGain * aim.expected_gain, kMost));
}

// Rounding is off by half a unit at most.
int DigitsFor(double ratio) {
  return static_cast<int>(std::min<double>(std::ceil(std::log2(ratio / 2)), Precision::kFull));
}

}  // namespace

int DigitsToSend(const Matrix& u, double error, double least_gain) {
  // Each column of U has a unit of its own.
  double crest = 1;
  for (const auto& [peak, mean_square] : MeasureColumns(u)) {
    if (mean_square > 0) crest = std::max(crest, peak / std::sqrt(mean_square));
  }
  return DigitsFor(crest / (Leeway(least_gain) * std::min(error, 1.0)));
}

int DigitsToSum(const Matrix& last_gradient, double error, double least_gain) {
  // The whole gradient has one unit.
  constexpr double kUsualCrest = 32;
  double peak = 0;
  double squares = 0;
  for (const ColumnSize& column : MeasureColumns(last_gradient)) {
    peak = std::max(peak, column.peak);
    squares += column.mean_square / static_cast<double>(last_gradient.columns());
  }
  const double crest = squares > 0 ? peak / std::sqrt(squares) : kUsualCrest;
  // A gradient shrinks with the error, so it needs no more digits as that falls. But where the
  // error is small, factors of very different strength can matter.
  constexpr double kWeakestFactor = 1e-3;
  return DigitsFor(crest / (Leeway(least_gain) * std::clamp(2 * error, kWeakestFactor, 1.0)));
}

Precision RoundPoint(const Objective& objective, const Aim& aim, const Matrix& last_gradient,
                     Matrix& u) {
  const double sharpest = aim.sharpness * aim.error;
  Precision precision{.summed = DigitsToSum(last_gradient, sharpest, aim.least_gain)};
  const double step = aim.error * std::sqrt(ShareOfRounding(aim));
  Grains grains =
      u.size() >= Grain::kFewestCells && aim.least_gain > 0 ? objective.GrainsAt(u) : Grains{};
  for (double& of_column : grains.of_point.columns) of_column *= step * kFinerPoint;
  if (grains.of_point.Fits(u.rows(), u.columns())) {
    precision.sent = grains.of_point.Round(u);
    precision.summed_grain = std::move(grains.of_gradient);
    precision.summed_step = step;
  } else {
    precision.sent = DigitsToSend(u, sharpest, aim.least_gain);
    precision.Round(u);
  }
  return precision;
}

}  // namespace fedmc::methods
