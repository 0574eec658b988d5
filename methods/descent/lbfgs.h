#pragma once

#include <deque>

#include "methods/descent/objective.h"

namespace fedmc::methods {

// Limited-memory BFGS: corrects a preconditioner by what the last few steps showed.
class Lbfgs {
 public:
  // Each pair takes twice the memory of U, and more of them saved no rounds.
  static constexpr size_t kMemory = 8;

  // Ignores a pair that shows no positive curvature.
  void Remember(Matrix step, Matrix gradient_change);
  bool empty() const { return pairs_.empty(); }

  // Points downhill.
  // With `rescale`, the preconditioner is shortened as far as the last step showed it to overshoot.
  Matrix Direction(const Matrix& gradient, const Preconditioner& preconditioner,
                   bool rescale = false) const;

 private:
  struct Pair {
    Matrix step;
    Matrix gradient_change;
    double curvature;  // their product
  };

  std::deque<Pair> pairs_;
};

}  // namespace fedmc::methods
