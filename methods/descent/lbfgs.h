#pragma once

#include <deque>

#include "methods/descent/objective.h"

namespace fedmc::methods {

// How a preconditioner that overshoots is shortened.
enum class Rescaling {
  kNone,
  // As far as the last step shows. It is then applied twice for each direction.
  kByProduct,
  // As far as the steps so far have overshot, which costs nothing.
  kBySteps,
};

// Limited-memory BFGS: corrects a preconditioner by what the last few steps showed.
class Lbfgs {
 public:
  // Each pair takes twice the memory of U, and more of them saved no rounds.
  static constexpr size_t kUsualMemory = 8;

  explicit Lbfgs(Rescaling rescaling = Rescaling::kNone, size_t memory = kUsualMemory)
      : rescaling_(rescaling), memory_(memory) {}

  // Ignores a pair that shows no positive curvature. `expected` is the curvature along `step` that
  // its direction had assumed.
  void Remember(Matrix step, Matrix gradient_change, double expected = 0);
  bool empty() const { return pairs_.empty(); }

  // Points downhill.
  Matrix Direction(const Matrix& gradient, const Preconditioner& preconditioner) const;

 private:
  struct Pair {
    Matrix step;
    Matrix gradient_change;
    double curvature;  // their product
  };

  double ScaleOf(const Preconditioner& preconditioner) const;

  Rescaling rescaling_;
  size_t memory_;
  double scale_by_steps_ = 1;
  std::deque<Pair> pairs_;
};

}  // namespace fedmc::methods
