// The start of a stage of the search, made from the end of the stage before.
#pragma once

#include <optional>
#include <vector>

#include "server/methods/accelerated/estimate.h"
#include "server/methods/power_method.h"

namespace fedmc {

struct StageChange {
  double lambda = 0;
  // A factor dies if it weighs less than this share of the ridge that acts on it.
  double least_weight = 0;
  // The factor by which the stage is expected to lower the error.
  double error_drop = 1;
};

// Updates the hyperparameters of `fitted`, drops its dead factors, and adds those directions of
// `residuals` that stand above both lambda and the noise. `counts` are the fitted entries of each
// row.
Estimate NextStage(const Estimate& fitted, const PowerMethod& residuals, const StageChange& change,
                   const std::vector<double>& counts);

// If the weights of the factors show a gap near the noise: the estimate with only those above it,
// at the lambda that their size suggests. Without the others, they need less shrinking.
std::optional<Estimate> TrimmedAtGap(const Estimate& fitted, const std::vector<double>& counts);

}  // namespace fedmc
