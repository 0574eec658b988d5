// The center's side of what is minimised. node/kernel/column_objective.h has the nodes'.
#pragma once

#include <functional>

#include "common/exchange/request.h"

namespace fedmc::methods {

// Applies the inverse of an estimate of the Hessian in U.
using Preconditioner = std::function<Matrix(const Matrix& gradient)>;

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

  // How well the model does on entries that it was not fitted to. Lower is better.
  virtual double HeldOutScore(const Sums& sums) const = 0;
};

}  // namespace fedmc::methods
