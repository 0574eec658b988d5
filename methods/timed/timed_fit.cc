#include "methods/timed/timed_fit.h"

#include <algorithm>
#include <cmath>

#include "common/algebra/linear_algebra.h"
#include "methods/descent/precision.h"
#include "methods/timed/rules.h"
#include "methods/timed/timed_error.h"
#include "methods/timed/timed_model.h"
#include "methods/values/rules.h"

namespace fedmc::methods {
namespace {

// The matrix that makes U's expected second moments the identity.
Matrix Whitening(const TimeEstimate& time) {
  Matrix moments = InnerProducts(time.factors, time.factors);
  AddScaled(1, InnerProducts(time.doubt, time.doubt), moments);
  for (double& cell : moments.cells()) cell /= static_cast<double>(time.factors.rows());
  return SymmetricPower(moments, -0.5);
}

// The noise of the sharpest column of a timed estimate, which the digits must serve.
double SharpestError(const Estimate& estimate) {
  return kRules.sharpest_column * std::sqrt(estimate.noise);
}

}  // namespace

StatusOr<Trials> JudgeShapes(Federation& federation, Request request, const TrialShapes& trials,
                             const RoundNote& note) {
  request.ask = ShapesAsk{trials};
  request.split.test = {};
  ASSIGN_OR_RETURN(const Sums sums, federation.Sum(request, note));
  Trials rises{};
  std::ranges::copy(sums.moments.cells(), rises.begin());
  return rises;
}

TimedFit::TimedFit(const JobOptions& job, Federation& federation, const Census& census,
                   const TrainingSet& sample, Estimate& estimate)
    : job_(job),
      federation_(federation),
      census_(census),
      sample_(sample),
      estimate_(estimate),
      time_(estimate.time.value()),
      slots_(census.times, time_.seasons) {}

void TimedFit::SetFactors(Matrix factors) {
  time_.factors = std::move(factors);
  estimate_.u = slots_.AtRows(time_.factors, time_.factors.columns() + (estimate_.offsets ? 1 : 0));
}

void TimedFit::Lay(const std::vector<double>& known, const Matrix& doubt) {
  Matrix factors = slots_.AtSlots(estimate_.u, estimate_.rank());
  slots_.Interpolate(slots_.AtSlots(known), factors);
  if (estimate_.offsets) CentreColumns(factors);
  time_.factors = std::move(factors);
  if (doubt.empty()) {
    time_.doubt = Matrix(slots_.size(), estimate_.rank());
    DrawDoubt();
  } else {
    time_.doubt = slots_.AtSlots(doubt, estimate_.rank());
    slots_.Interpolate(slots_.AtSlots(known), time_.doubt);
    const Matrix whitening = Whitening(time_);
    time_.factors = Multiply(time_.factors, whitening);
    time_.doubt = Multiply(time_.doubt, whitening);
  }
  SetFactors(std::move(time_.factors));
}

void TimedFit::LayIfWarm() {
  if (!time_.factors.empty()) return;
  std::vector<double> known;
  for (size_t j = 0; j < census_.rows(); ++j)
    known.push_back(std::ranges::any_of(estimate_.u.row(j), [](double cell) { return cell != 0; }));
  Lay(known, {});
}

Status TimedFit::Descend(std::string_view phase, int rounds, Progress& progress) {
  const FactorPrior prior(slots_, time_.factors, time_.doubt);
  const TimedError objective(census_, sample_, estimate_, slots_, prior);
  // Each column's squared error is in units of its own noise, so the RMSE is 1.
  const DescentPlan plan{.phase = phase,
                         .lambda = estimate_.Lambda(),
                         .most_rounds = rounds,
                         .tolerance = job_.tolerance,
                         .error = 1,
                         .enough = kTimedRules.enough_in_a_turn,
                         .sharpness = SharpestError(estimate_),
                         .rescaling = Rescaling::kBySteps};
  Iterate& point = progress.point = {std::move(time_.factors)};
  const Status status = methods::Descend(federation_, objective, plan, point);
  SetFactors(std::exchange(point.u, {}));
  RETURN_IF_ERROR(status);
  point.sums.rows = {};
  progress.score = objective.HeldOutScore(point.sums);
  progress.rmse = TestRmse(estimate_.ModelWith({}, census_, {}), point.sums);
  Settle(point.sums);
  return OkStatus();
}

void TimedFit::Settle(const Sums& sums) {
  estimate_.noise =
      std::max(std::exp(2 * sums.log_spread / sums.spread_entries), kTimedRules.least_timed_noise);
  for (size_t c = 0; c < estimate_.rank(); ++c)
    estimate_.mean_squares[c] = std::max(sums.curvature(c, c), 0.0);
}

Request TimedFit::RequestAtEstimate() const {
  Request request;
  request.model = estimate_.ModelWith(estimate_.u, census_, sample_.counts);
  AddTiming(census_, slots_, estimate_, request.model);
  request.split = sample_.split;
  request.precision.sent = DigitsToSend(estimate_.u, SharpestError(estimate_), kRules.enough);
  request.precision.Round(request.model.u);
  return request;
}

StatusOr<Sums> TimedFit::Measure() {
  Request request = RequestAtEstimate();
  request.ask = GradientAsk{.second_moments = true};
  request.precision.summed = kRules.probe_digits;  // nobody reads the gradient
  return federation_.Sum(request, {"probe", estimate_.Lambda()});
}

Status TimedFit::Reshape() {
  const Request request = RequestAtEstimate();
  return ImproveShape(
      [&](const TrialShapes& trials) {
        return JudgeShapes(federation_, request, trials, {"shape", estimate_.Lambda()});
      },
      time_.shape);
}

// In the new basis both U's second moments and the curvature are diagonal, so the factors can be
// treated one by one.
void TimedFit::Turn(const Sums& sums, Matrix* last) {
  constexpr double kLeastSquare = 1e-6;
  const size_t rank = estimate_.rank();
  if (estimate_.offsets) CentreColumns(time_.factors);
  const Matrix reached = last != nullptr ? time_.factors : Matrix();
  if (last != nullptr && last->rows() == reached.rows() && last->columns() == rank) {
    AddScaled(kTimedRules.momentum, reached, time_.factors);
    AddScaled(-kTimedRules.momentum, *last, time_.factors);
  }
  const Matrix whitening = Whitening(time_);
  const Matrix inverse = SymmetricPower(whitening, -1);
  const Eigensystem system = SymmetricEigensystem(
      Multiply(inverse, Multiply(Resized(sums.curvature, rank, rank), inverse)));
  const Matrix turn_u = Multiply(whitening, system.vectors);
  const Matrix turn_b = Multiply(inverse, system.vectors);
  SetFactors(Multiply(time_.factors, turn_u));
  time_.doubt = Multiply(time_.doubt, turn_u);
  const Matrix moments = InnerProducts(turn_b, Multiply(Resized(sums.moments, rank, rank), turn_b));
  for (size_t c = 0; c < rank; ++c) {
    estimate_.mean_squares[c] = std::max(system.values[c], 0.0);
    estimate_.ridges[c] =
        job_.lambda ? std::max(*job_.lambda, kLeastSquare)
                    : 1 / std::max(moments(c, c) / sums.columns, kLeastSquare * estimate_.noise);
  }
  if (last != nullptr) *last = Multiply(reached, turn_u);
}

void TimedFit::DrawDoubt() {
  const FactorPrior prior(slots_, time_.factors, time_.doubt);
  time_.doubt = FactorPosterior(slots_, prior, time_.shape, slots_.AtSlots(sample_.counts),
                                estimate_.mean_squares)
                    .Draw(job_.seed);
}

}  // namespace fedmc::methods
