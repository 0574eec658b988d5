// Solves for one column's b, with its weight and under the cap. Highway compiles this once for each
// target.
#if defined(FEDMC_COLUMN_SOLVER_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef FEDMC_COLUMN_SOLVER_INL_H
#undef FEDMC_COLUMN_SOLVER_INL_H
#else
#define FEDMC_COLUMN_SOLVER_INL_H
#endif

#include <algorithm>
#include <array>
#include <cmath>

#include "node/families/values/column_noise.h"
#include "node/kernel/column_pass.h"
#include "node/kernel/normal_equations-inl.h"
#include "node/kernel/small_system-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fedmc::node::HWY_NAMESPACE {

class ColumnSolver {
 public:
  ColumnSolver(const PassInput& input, Scratch& scratch)
      : in_(input),
        model_(*input.model),
        width_(model_.width()),
        stride_(input.stride),
        vectors_(VectorsFor(width_)),
        system_{width_, stride_, scratch.Square(), scratch.Row(), scratch.Row()},
        normal_(scratch.Square()),
        inverse_(scratch.Square()),
        right_(scratch.Row()),
        variances_(scratch.Row()),
        ridge_(scratch.Row()),
        residuals_(scratch.Column()),
        cuts_(scratch.Column()) {}

  // Forgets the last column.
  void Clear() {
    noise_ = {};
    capped_ = has_residuals_ = false;
    excess_ = 0;
    at_cap_ = 0;
  }

  // Each target whose residual would pass the cap is moved, until least squares feels from it only
  // the pull that the loss allows. No pass raises that loss.
  void Solve(const Gather& a, double* b) {
    constexpr int kMostPasses = 25;
    if (width_ == 0) return static_cast<void>(MoveTargets(a, b));
    Begin(a);
    for (int pass = 1;; ++pass) {
      if (weighted()) {
        SolveWithWeight(a, b);
      } else {
        system_.Solve(b);
      }
      if (!MoveTargets(a, b) || pass == kMostPasses) return;
      double* right = weighted() ? right_ : system_.right;
      std::fill_n(right, stride_, 0.0);
      AcrossRow<SumRows, kHeldVectors>(vectors_, a, right);
    }
  }

  // All of the column's loss but its squared error.
  void AddLoss(const double* b, Sums& sums) const {
    const double weight = noise_.weight();
    // Left in the squared error, many gross errors would keep the cap from ever falling to them.
    sums.excess += weight * (excess_ + at_cap_);
    for (size_t c = 0; c < width_; ++c) sums.penalty += weight * ridge_[c] * b[c] * b[c];
    if (model_.noise == 0 || width_ == 0) return;
    sums.uncertainty += model_.noise * system_.LogDeterminant();
    if (weighted())
      sums.uncertainty +=
          model_.noise * static_cast<double>(width_) * std::log(weight) + noise_.Loss();
  }

  // Cov(b) times the weight. It lasts until the next call.
  double* WeightedCovariance() {
    system_.Invert(model_.noise, inverse_);
    return inverse_;
  }

  const ColumnNoise& noise() const { return noise_; }
  // The residuals of the solution, if looking for outliers has left them. Otherwise null.
  const double* residuals() const { return has_residuals_ ? residuals_ : nullptr; }
  // What the cap took off each residual, or null if it took nothing.
  const double* cuts() const { return capped_ ? cuts_ : nullptr; }
  // From the squares of all residuals, those of the ones that the cap has left alone.
  double LessCapped(double squares) const { return std::max(squares - at_cap_, 0.0); }
  // The loss of a residual beyond the cap, less the square of the cap.
  double TailOf(uint32_t row, double residual) const {
    return 2 * CapAt(row) * CapAt(row) * std::log(std::abs(residual) / CapAt(row));
  }

 private:
  double CapAt(uint32_t row) const { return model_.cap * in_.RootOfWeight(row); }
  bool weighted() const { return model_.weighted == Side::kColumns; }

  void Begin(const Gather& a) {
    std::fill(std::copy_n(model_.ridge.data(), width_, ridge_), ridge_ + stride_, 0.0);
    if (in_.variance != nullptr) {
      if (weighted()) std::fill_n(variances_, stride_, 0.0);
      AddVariances(a, weighted() ? variances_ : ridge_);
    }
    if (!weighted()) return Factor(a);
    noise_ = ColumnNoise(static_cast<double>(a.count), in_.observed_rows, model_.noise);
    SumNormalEquations(a, normal_, right_);
  }

  void AddVariances(const Gather& a, double* total) const {
    const auto add = [&](const uint32_t* lines, size_t count) FEDMC_STEP {
      AcrossRow<SumRows, kHeldVectors>(vectors_,
                                       Gather{in_.variance, stride_, lines, count, nullptr}, total);
    };
    if (in_.variance_lines == nullptr) return add(a.rows, a.count);
    std::array<uint32_t, 256> lines;
    for (size_t first = 0; first < a.count; first += lines.size()) {
      const size_t count = std::min(lines.size(), a.count - first);
      for (size_t e = 0; e < count; ++e) lines[e] = in_.variance_lines[a.rows[first + e]];
      add(lines.data(), count);
    }
  }

  void SumNormalEquations(const Gather& a, double* normal, double* right) const {
    std::fill_n(normal, width_ * stride_, 0.0);
    std::fill_n(right, stride_, 0.0);
    AddNormalEquations(a, width_, normal, right);
  }

  // Returns the largest diagonal cell.
  double BuildSystem(const Gather& a, double extra_ridge) {
    if (weighted()) {
      std::copy_n(normal_, width_ * stride_, system_.matrix);
      std::copy_n(right_, stride_, system_.right);
    } else {
      SumNormalEquations(a, system_.matrix, system_.right);
    }
    double largest = 0;
    for (size_t c = 0; c < width_; ++c) {
      largest = std::max(largest, system_.Row(c)[c] += ridge_[c] + extra_ridge);
    }
    return largest;
  }

  void Factor(const Gather& a) {
    const double largest = BuildSystem(a, 0);
    const bool underdetermined =
        a.count < width_ && *std::max_element(ridge_, ridge_ + width_) == 0;
    if (underdetermined || !system_.Factor()) {
      // Only singular systems get a ridge: on all of them it would cap the accuracy.
      constexpr double kVanishingRidge = 1e-10;
      BuildSystem(a, largest > 1e-280 ? kVanishingRidge * largest : 1);
      if (!system_.Factor()) system_.reciprocals[0] = NAN;  // the numbers overflowed
    }
  }

  // Turns between b and the weight. No turn looks at the entries.
  void SolveWithWeight(const Gather& a, double* b) {
    constexpr int kMostTurns = 40;
    const double energy = SumOfSquares(a.numbers, a.count) + excess_;
    const auto count = static_cast<double>(a.count);
    for (int turn = 1;; ++turn) {
      for (size_t c = 0; c < width_; ++c)
        ridge_[c] = noise_.discount() * variances_[c] + model_.ridge[c] / noise_.weight();
      Factor(a);
      system_.Solve(b);
      system_.Invert(1, inverse_);
      ColumnEvidence evidence{energy};
      for (size_t c = 0; c < width_; ++c) {
        const double diagonal = inverse_[c * stride_ + c];
        evidence.error -= b[c] * (right_[c] + ridge_[c] * b[c]);
        evidence.freedom += 1 - ridge_[c] * diagonal;
        evidence.doubt_of_fit += variances_[c] * b[c] * b[c] / (count * model_.noise);
        evidence.doubt_of_doubt += variances_[c] * diagonal / count;
      }
      if (turn == kMostTurns || !noise_.Update(evidence)) return;
    }
  }

  // True if they moved by enough to solve again.
  bool MoveTargets(const Gather& a, const double* b) {
    constexpr double kTolerance = 1e-4;  // of the cap
    if (model_.cap == 0) return false;
    std::copy_n(a.numbers, a.count, residuals_);
    AcrossRow<SubtractFitByPairs, kHeldVectors>(
        vectors_, Gather{a.matrix, stride_, a.rows, a.count, residuals_}, b);
    if (!capped_) {
      has_residuals_ = in_.row_roots == nullptr && Peak(residuals_, a.count) <= model_.cap;
      if (has_residuals_) return false;
      capped_ = true;
      std::fill_n(cuts_, a.count, 0.0);
    }
    bool moved = false;
    excess_ = at_cap_ = 0;
    for (size_t e = 0; e < a.count; ++e) {
      const double cap = CapAt(a.rows[e]);
      const double residual = residuals_[e] + cuts_[e];
      const double kept = std::abs(residual) > cap ? cap * (cap / residual) : residual;
      moved = moved || std::abs(kept - residuals_[e]) > kTolerance * cap;
      if (cuts_[e] != 0 || kept != residual) a.numbers[e] += kept - residuals_[e];
      cuts_[e] = residual - kept;
      if (kept == residual) continue;
      excess_ += cap * cap + TailOf(a.rows[e], residual) - kept * kept;
      at_cap_ += kept * kept;
    }
    return moved;
  }

  const PassInput& in_;
  const SharedModel& model_;
  size_t width_;
  size_t stride_;
  size_t vectors_;
  SmallSystem system_;
  double* normal_;  // with a weight: the system before any ridge
  double* inverse_;
  double* right_;  // its right side
  double* variances_;
  double* ridge_;
  double* residuals_;
  double* cuts_;
  ColumnNoise noise_;
  bool capped_ = false;
  bool has_residuals_ = false;
  // The loss of the capped residuals: what the moved targets leave out, and what they keep.
  double excess_ = 0;
  double at_cap_ = 0;
};

}  // namespace fedmc::node::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
