// Finds the likeliest Shape: the center for all columns together, and a node for each of its own.
#pragma once

#include <functional>

#include "common/base/status.h"
#include "common/time/kalman_filter.h"

namespace fedmc {

// So many shapes are tried in one pass over a series, each in a lane of a vector.
inline constexpr size_t kTrialShapes = 8;
using TrialShapes = std::array<Shape, kTrialShapes>;
using Trials = std::array<double, kTrialShapes>;

struct ShapeFits {
  Trials squares{};  // of the whitened values
  Trials log_determinants{};
};

// `doubts` is a second series at the same times, whose squares are added to those of `residuals`.
ShapeFits FitShapes(const TrialShapes& shapes, std::span<const double> clock,
                    std::span<const double> residuals, std::span<const double> doubts);

// For each of `trials`: by how much its deviance is above that of the shape that is to be improved.
using ShapeJudge = std::function<StatusOr<Trials>(const TrialShapes& trials)>;

// One step downhill, for two calls of `judge`.
Status ImproveShape(const ShapeJudge& judge, Shape& shape);

// Lives from a few steps to thousands, with little noise and with much.
TrialShapes ShapeLadder();

}  // namespace fedmc
