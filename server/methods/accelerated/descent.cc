#include "server/methods/accelerated/descent.h"

#include <algorithm>

#include "server/methods/linear_algebra.h"

namespace fedmc {

Status Descent::Run(Federation& federation, const Setting& setting, int most_rounds) {
  while (!stopping_.stopped() && rounds_ < most_rounds) RETURN_IF_ERROR(Step(federation, setting));
  return OkStatus();
}

Status Descent::Step(Federation& federation, const Setting& setting) {
  Request request;
  request.model = estimate_.model;
  request.split = setting.split;
  request.second_moments = true;
  RoundNote note{setting.phase, estimate_.lambda};
  if (rounds_ > 0) {
    if (direction_.empty()) ChooseDirection(setting);
    AddScaled(step_, direction_, request.model.u);
    note.step = step_;
  }
  ASSIGN_OR_RETURN(Sums sums, federation.Sum(request, note));
  const double loss = Complete(request.model.u, sums);
  federation.Report(loss / std::max(sums.entries, 1.0), Norm(sums.rows));

  // Another cohort means another function, so the descent starts afresh from here.
  if (rounds_++ == 0 || sums.nodes != estimate_.sums.nodes) {
    memory_ = {};
    stopping_ = {};
  } else {
    constexpr double kSufficientDecrease = 1e-4;
    const double slope = 2 * Dot(gradient_, direction_);
    if (!(loss < loss_ + kSufficientDecrease * step_ * slope)) {
      Backtrack(loss, slope);
      return OkStatus();
    }
    Matrix moved(direction_.rows(), direction_.columns());
    AddScaled(step_, direction_, moved);
    Matrix gradient_change = sums.rows;
    AddScaled(-1, gradient_, gradient_change);
    memory_.Remember(std::move(moved), std::move(gradient_change));
  }
  stopping_.Observe(loss, sums, setting.tolerance);
  estimate_.model = std::move(request.model);
  gradient_ = std::exchange(sums.rows, {});
  estimate_.sums = std::move(sums);
  loss_ = loss;
  direction_ = {};
  rejections_ = 0;
  if (Norm(gradient_) == 0) stopping_.Stop("converged");
  return OkStatus();
}

void Descent::ChooseDirection(const Setting& setting) {
  const Sums& sums = estimate_.sums;
  Matrix curvature(sums.curvature.rows(), sums.curvature.columns());
  AddScaled(1 / sums.entries, sums.curvature, curvature);
  direction_ =
      memory_.Direction(gradient_, Preconditioner(curvature, estimate_.RowRidge(), setting.counts));
  step_ = 1;
}

double Descent::Complete(const Matrix& u, Sums& sums) const {
  double loss = sums.squared_error + sums.penalty + sums.uncertainty;
  if (estimate_.lambda == 0 && estimate_.row_offset_ridge == 0) return loss;
  Matrix pull = u;
  ScaleColumns(estimate_.RowRidge(), pull);
  AddScaled(1, pull, sums.rows);
  return loss + Dot(pull, u);
}

void Descent::Backtrack(double trial_loss, double slope) {
  constexpr int kBeforeForgetting = 3;
  constexpr int kBeforeGivingUp = 8;
  ++rejections_;
  // A decrease below the rounding of the loss could never be seen.
  if (rejections_ == kBeforeGivingUp || -slope * step_ < 1e-15 * std::abs(loss_)) {
    stopping_.Stop("no_progress");
  } else if (rejections_ == kBeforeForgetting && !memory_.empty()) {
    memory_ = {};
    direction_ = {};
  } else {
    // The lowest point of the parabola through what is known along the line.
    const double lowest = -slope * step_ * step_ / (2 * (trial_loss - loss_ - slope * step_));
    step_ = std::clamp(lowest, 0.1 * step_, 0.5 * step_);
  }
}

void Descent::Persist(Archive& archive) {
  archive.Field("estimate", estimate_);
  archive.Field("gradient", gradient_);
  archive.Field("loss", loss_);
  archive.Field("rounds", rounds_);
  archive.Field("memory", memory_);
  archive.Field("direction", direction_);
  archive.Field("step", step_);
  archive.Field("rejections", rejections_);
  archive.Field("stopping", stopping_);
}

}  // namespace fedmc
