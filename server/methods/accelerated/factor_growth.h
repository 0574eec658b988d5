// The start of a stage of the search, made from the end of the stage before.
#pragma once

#include <vector>

#include "server/methods/accelerated/estimate.h"
#include "server/methods/power_method.h"

namespace fedmc {

struct StageChange {
  double lambda = 0;
  // A factor dies if it weighs less than this share of the ridge that acts on it.
  double least_weight = 0;
};

// Updates the hyperparameters of `fitted`, drops its dead factors, and adds those directions of
// `residuals` that stand above both lambda and the noise. `counts` are the fitted entries of each
// row.
Estimate NextStage(const Estimate& fitted, const PowerMethod& residuals, const StageChange& change,
                   const std::vector<double>& counts);

}  // namespace fedmc
