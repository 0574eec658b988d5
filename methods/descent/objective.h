// The center's side of what is minimised. node/kernel/column_objective.h has the nodes'.
#pragma once

#include <functional>

#include "common/exchange/request.h"

namespace fedmc::methods {

// Applies the inverse of an estimate of the Hessian in U.
using Preconditioner = std::function<Matrix(const Matrix& gradient)>;

// How coarsely a point may be rounded, and the `rows` of the answer at it.
struct Grains {
  Grain of_point = {};
  Grain of_gradient = {};
};

// A number that is rounded to a step of 1 is off by this, in squares.
inline constexpr double kSquaredRounding = 1.0 / 12;

// A function F(U) = min over B of a loss, at fixed hyperparameters. Since the nodes solve for B
// exactly, their summed gradient is that of their part of F.
class Objective {
 public:
  virtual ~Objective() = default;

  // What the nodes are to sum at `u`.
  virtual Request RequestAt(Matrix u) const = 0;

  // Adds the prior on U, so that `sums.rows` becomes the gradient of F / 2. Returns F.
  virtual double AddPrior(const Matrix& u, Sums& sums) const = 0;

  // It may refer to this object.
  virtual Preconditioner PreconditionerAt(const Matrix& u, const Sums& sums) const = 0;

  // Those whose rounding each adds about 1 to the loss for each entry. Without any, all cells
  // get the digits of precision.h.
  virtual Grains GrainsAt(const Matrix& /*u*/) const { return {}; }

  // How well the model does on entries that it was not fitted to. Lower is better.
  virtual double HeldOutScore(const Sums& sums) const = 0;
};

}  // namespace fedmc::methods
