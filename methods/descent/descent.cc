#include "methods/descent/descent.h"

#include <algorithm>
#include <cmath>

#include "common/algebra/linear_algebra.h"
#include "methods/descent/lbfgs.h"
#include "methods/descent/line_search.h"
#include "methods/descent/precision.h"
#include "methods/seam/stopping_rule.h"

namespace fedmc::methods {
namespace {

// Refused steps in a row, after which the memory is thought misleading, or the descent stuck.
constexpr int kRefusalsBeforeForgetting = 3;
constexpr int kRefusalsBeforeGivingUp = 8;

// In the storage of `from`.
Matrix Difference(const Matrix& to, Matrix from) {
  const std::span<double> cells = from.cells();
#pragma omp simd
  for (size_t i = 0; i < cells.size(); ++i) cells[i] = to.cells()[i] - cells[i];
  return from;
}

StatusOr<Iterate> Visit(Federation& federation, const Objective& objective, Matrix u,
                        const Precision& precision, const RoundNote& note) {
  Request request = objective.RequestAt(u);
  request.precision = precision;
  ASSIGN_OR_RETURN(Sums sums, federation.Sum(request, note));
  const double loss = objective.AddPrior(u, sums);
  federation.Report(loss / std::max(sums.entries, 1.0), Norm(sums.rows));
  return Iterate{std::move(u), std::move(sums), loss, federation.round()};
}

}  // namespace

Status Descend(Federation& federation, const Objective& objective, const DescentPlan& plan,
               Iterate& point) {
  RoundNote note{plan.phase, plan.lambda};
  const double least_gain = std::max(plan.tolerance, plan.enough);
  Matrix start = point.u;
  const Precision at_start =
      RoundPoint(objective, {plan.error, plan.sharpness, least_gain}, {}, start);
  ASSIGN_OR_RETURN(point, Visit(federation, objective, std::move(start), at_start, note));
  StoppingRule stopping;
  point.stop_reason = stopping.Observe(point.loss, point.sums, plan.tolerance);

  Lbfgs memory(plan.rescaling, plan.memory);
  Matrix direction;
  std::optional<LineSearch> line;
  for (int rounds = 1, refusals = 0;
       rounds < plan.most_rounds && point.stop_reason == StopReason::kNone; ++rounds) {
    const Matrix& gradient = point.sums.rows;
    if (Norm(gradient) == 0) {
      point.stop_reason = StopReason::kConverged;
      break;
    }
    if (!line) {
      direction = memory.Direction(gradient, objective.PreconditionerAt(point.u, point.sums));
      line.emplace(point.loss, 2 * Dot(gradient, direction));
    }
    Matrix u = point.u;
    AddScaled(*(note.step = line->step()), direction, u);
    const Aim aim{point.sums.FitError(), plan.sharpness, least_gain,
                  line->Promise() / 2 / point.sums.squared_error};
    Precision precision = RoundPoint(objective, aim, gradient, u);
    precision.summed_is_steady = !memory.empty();
    ASSIGN_OR_RETURN(Iterate trial, Visit(federation, objective, std::move(u), precision, note));

    if (line->Accepts(trial.loss)) {
      memory.Remember(Difference(trial.u, std::move(point.u)),
                      Difference(trial.sums.rows, std::move(point.sums.rows)),
                      line->step() * line->Promise() / 2);
      const bool enough =
          refusals == 0 && point.loss - trial.loss < plan.enough * trial.sums.squared_error;
      point = std::move(trial);
      point.stop_reason = stopping.Observe(point.loss, point.sums, plan.tolerance);
      if (enough) break;
      line.reset();
      refusals = 0;
    } else if (refusals == 0 && line->Promise() < least_gain * point.sums.squared_error) {
      // A whole step had too little to gain, and rounding U has hidden even that.
      point.stop_reason = StopReason::kConverged;
    } else if (++refusals == kRefusalsBeforeGivingUp || line->IsFutile()) {
      point.stop_reason = StopReason::kNoProgress;
    } else if (refusals == kRefusalsBeforeForgetting && !memory.empty()) {
      memory = Lbfgs(plan.rescaling, plan.memory);
      line.reset();
    } else {
      line->Shorten(trial.loss);
    }
  }
  return OkStatus();
}

}  // namespace fedmc::methods
