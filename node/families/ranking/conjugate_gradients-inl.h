// Solves for the b of a ranking model's column without forming its equations. Highway compiles this
// once for each target.
#if defined(FEDMC_CONJUGATE_GRADIENTS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef FEDMC_CONJUGATE_GRADIENTS_INL_H
#undef FEDMC_CONJUGATE_GRADIENTS_INL_H
#else
#define FEDMC_CONJUGATE_GRADIENTS_INL_H
#endif

#include <algorithm>

#include "node/kernel/column_pass.h"
#include "node/kernel/row_ops-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fedmc::node::HWY_NAMESPACE {

// For (D + A' W A) b = A' w, with D diagonal. D holds the terms of all the other cells, which
// outweigh the entries', so a few steps do. They start from zero, and so an answer still depends
// on nothing but the request and the data.
class ConjugateGradients {
 public:
  ConjugateGradients(const PassInput& input, Scratch& scratch)
      : width_(input.model->width()),
        stride_(input.stride),
        vectors_(VectorsFor(width_)),
        tolerance_(input.rough ? kRoughTolerance : kFineTolerance),
        usual_steps_(input.rough ? kRoughSteps : kFineSteps),
        per_diagonal_(scratch.Row()),
        residual_(scratch.Row()),
        direction_(scratch.Row()),
        product_(scratch.Row()) {
    std::fill_n(per_diagonal_, stride_, 0.0);
  }

  // `b` must be zero. It is left so, and the result is false, if a factorisation would be quicker.
  bool Solve(const Gather& a, const double* weights, const double* diagonal, double* b) {
    const size_t most_steps = StepsWorthAFactorisation(a.count);
    if (most_steps < usual_steps_) return false;
    for (size_t c = 0; c < width_; ++c) per_diagonal_[c] = 1 / diagonal[c];
    std::fill_n(residual_, stride_, 0.0);
    std::fill_n(direction_, stride_, 0.0);
    std::copy_n(weights, a.count, a.numbers);
    AcrossRow<SumRows, kHeldVectors + 1>(vectors_, a, residual_);
    double size = SizeOfResidual();
    double kept = 0;
    double gained = 0;  // b' A' w: what the steps have taken off the loss
    for (size_t step = 0; step < 2 * most_steps && size > 0; ++step) {
      const double length = size / Turn(kept, a, weights, diagonal);
      AddScaled(length, direction_, vectors_, b);
      AddScaled(-length, product_, vectors_, residual_);
      gained += length * size;
      const double next = SizeOfResidual();
      // The matrix is no less than D, so `next` bounds what is still to gain.
      if (next <= tolerance_ * tolerance_ * gained) return true;
      kept = next / std::exchange(size, next);
    }
    std::fill_n(b, stride_, 0.0);
    return size == 0;
  }

 private:
  // Of b, in the norm of the equations. A round's loss is off by the square of it.
  static constexpr double kRoughTolerance = 2e-3;
  static constexpr double kFineTolerance = 1e-12;
  static constexpr size_t kRoughSteps = 5;
  static constexpr size_t kFineSteps = 16;
  // So many rows stay in the first-level cache between the two halves of a product.
  static constexpr size_t kCellsAtOnce = 3072;

  // A step makes two passes over the rows. A factorisation's work on each cell grows with the
  // shorter side of A, at several times the speed.
  size_t StepsWorthAFactorisation(size_t entries) const {
    constexpr size_t kNarrowest = 32;
    return width_ < kNarrowest ? 0 : width_ / 24 + std::min(entries, width_) / 6;
  }

  double SizeOfResidual() const {
    Vec sums = hn::Zero(Tag());
    for (size_t v = 0; v < vectors_; ++v)
      sums = hn::MulAdd(hn::Mul(Get(residual_, v), Get(per_diagonal_, v)), Get(residual_, v), sums);
    return hn::GetLane(hn::SumOfLanes(Tag(), sums));
  }

  // Finds the next direction, which has `kept` of the last, and its product. Returns its curvature.
  double Turn(double kept, const Gather& a, const double* weights, const double* diagonal) {
    Vec sums = hn::Zero(Tag());
    for (size_t v = 0; v < vectors_; ++v) {
      const Vec direction = hn::MulAdd(Get(residual_, v), Get(per_diagonal_, v),
                                       hn::Mul(Splat(kept), Get(direction_, v)));
      const Vec product = hn::Mul(direction, Get(diagonal, v));
      Put(direction, direction_, v);
      Put(product, product_, v);
      sums = hn::MulAdd(direction, product, sums);
    }
    double curvature = hn::GetLane(hn::SumOfLanes(Tag(), sums));
    const size_t at_once = kCellsAtOnce / stride_;
    for (size_t first = 0; first < a.count; first += at_once) {
      const Gather some = a.Slice(first, at_once);
      std::fill_n(some.numbers, some.count, 0.0);
      AcrossRow<SubtractFitByPairs, kHeldVectors + 1>(vectors_, some, direction_);
      for (size_t e = 0; e < some.count; ++e) {
        curvature += weights[first + e] * some.numbers[e] * some.numbers[e];
        some.numbers[e] *= -weights[first + e];
      }
      AcrossRow<SumRows, kHeldVectors + 1>(vectors_, some, product_);
    }
    return curvature;
  }

  size_t width_;
  size_t stride_;
  size_t vectors_;
  double tolerance_;
  size_t usual_steps_;
  double* per_diagonal_;
  double* residual_;
  double* direction_;
  double* product_;
};

}  // namespace fedmc::node::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
