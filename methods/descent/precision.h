// The binary digits that a descent needs, counted from a matrix's largest cell. With them, rounding
// adds far less to the loss than `least_gain` times the squared error. `error` is the RMSE in
// standard units.
#pragma once

#include "common/base/matrix.h"

namespace fedmc::methods {

int DigitsToSend(const Matrix& u, double error, double least_gain);

// `last_gradient` is empty in the first round.
int DigitsToSum(const Matrix& last_gradient, double error, double least_gain);

}  // namespace fedmc::methods
