#pragma once

#include <string>
#include <string_view>

#include "methods/descent/lbfgs.h"
#include "methods/descent/objective.h"
#include "methods/seam/federation.h"
#include "methods/seam/stop_reason.h"

namespace fedmc::methods {

struct DescentPlan {
  std::string_view phase;
  double lambda = 0;  // for the log
  int most_rounds = 0;
  double tolerance = 0;
  // The RMSE at the start, in standard units, or something below it. It sets the precision of the
  // first round.
  double error = 0;
  // A whole step that lowers the loss by less than this share of the squared error ends the
  // descent.
  double enough = 0;
  // The noise of the sharpest line, as a share of the RMSE. The digits must serve that line.
  double sharpness = 1;
  Rescaling rescaling = Rescaling::kNone;
  size_t memory = Lbfgs::kUsualMemory;
};

// The lowest point of a descent.
struct Iterate {
  Matrix u;
  Sums sums = {};  // with the objective's gradient in `rows`
  double loss = 0;
  int round = 0;                               // that summed it; 0 if none has
  StopReason stop_reason = StopReason::kNone;  // none if the plan's rounds ended it
};

// Minimises `objective` from `point.u` by L-BFGS. After a failure too, `point` is the lowest so
// far.
Status Descend(Federation& federation, const Objective& objective, const DescentPlan& plan,
               Iterate& point);

}  // namespace fedmc::methods
