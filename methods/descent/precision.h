// The binary digits that a descent needs, counted from a matrix's largest cell. With them, rounding
// adds far less to the loss than `least_gain` times the squared error. `error` is the RMSE in
// standard units.
#pragma once

#include "common/base/matrix.h"
#include "methods/descent/objective.h"

namespace fedmc::methods {

int DigitsToSend(const Matrix& u, double error, double least_gain);

// `last_gradient` is empty in the first round.
int DigitsToSum(const Matrix& last_gradient, double error, double least_gain);

// What the rounding in one round must allow for.
struct Aim {
  double error = 0;
  double sharpness = 1;  // as in DescentPlan
  double least_gain = 0;
  double expected_gain = 0;  // of the step, as a share of the squared error; or 0
};

// Rounds `u`, a point of `objective`, and returns the precision of the request at it.
Precision RoundPoint(const Objective& objective, const Aim& aim, const Matrix& last_gradient,
                     Matrix& u);

}  // namespace fedmc::methods
