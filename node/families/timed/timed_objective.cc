// The deviance of a column whose residuals follow the Timing of the model. docs/time-model.md has
// the formula.
#include <algorithm>
#include <cmath>

#include "node/families/timed/timed_objective.h"
#include "node/kernel/simd_targets.h"
#include "node/time/kalman_smoother.h"

// Highway includes this file again for each target, and picks one at run time.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "node/families/timed/timed_objective.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "node/families/timed/timed_solver-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fedmc::node::HWY_NAMESPACE {

class TimedWorker {
 public:
  TimedWorker(const PassInput& input, PassWorkspace& workspace)
      : in_(input),
        model_(*input.model),
        out_(workspace),
        vectors_(VectorsFor(model_.width())),
        scratch_(input, workspace.scratch),
        solver_(input, scratch_),
        b_(scratch_.Row()),
        direction_(scratch_.Row()) {}

  void Process(size_t column) {
    ColumnTraits& traits = in_.traits[column];
    Load(in_.EntriesIn(column, in_.split.solve), traits, fitted_);
    const size_t count = fitted_.rows.size();
    const bool sums = in_.rows_stride > 0;
    Load(sums ? in_.EntriesIn(column, in_.split.test) : EntryRange{}, traits, test_);
    const double unit = traits.spread / model_.scale;
    AddInterpolatedErrors(unit);
    std::fill_n(b_, in_.stride, 0.0);
    smoothed_ = {};
    if (count > 0) {
      solver_.Solve(fitted_, b_);
      traits.weight = model_.noise / solver_.variance();
      out_.scalars.entries += static_cast<double>(count);
      ++out_.scalars.columns;
      if (in_.shapes != nullptr) AddRises();
      if (sums) AddSums(count - fitted_.rows.size(), unit);
    }
    if (in_.factors.solved != nullptr)
      std::copy_n(b_, model_.width(), in_.factors.solved->row(column).data());
    AddTestErrors(unit);
  }

 private:
  void Load(EntryRange range, const ColumnTraits& traits, TimedEntries& entries) const {
    const double per_spread = ReciprocalOrZero(traits.spread);
    entries.rows.assign(in_.data->rows.data() + range.begin, in_.data->rows.data() + range.end);
    entries.clock.resize(range.size());
    entries.targets.resize(range.size());
    for (size_t i = 0; i < range.size(); ++i) {
      entries.clock[i] = model_.timing.ClockAt(model_.timing.times[entries.rows[i]]);
      entries.targets[i] = (in_.data->values[range.begin + i] - traits.level) * per_spread;
    }
  }

  void AddRises() {
    std::vector<double> doubts(fitted_.rows.size());
    if (in_.doubt != nullptr)
      AcrossRow<SubtractFitByPairs, kHeldVectors>(vectors_,
                                                  fitted_.In(in_.doubt, in_.stride, doubts), b_);
    const ShapeFits fits = FitShapes(*in_.shapes, fitted_.clock, solver_.residuals(), doubts);
    // The solver leaves out the products of different factors' doubts, and the trials do not.
    const KalmanFilter& filter = solver_.filter();
    const double own = solver_.Deviance(
        WhitenedSquares(filter, solver_.residuals()) + WhitenedSquares(filter, doubts),
        filter.log_determinant());
    for (size_t l = 0; l < kTrialShapes; ++l)
      out_.rises[l] += solver_.Deviance(fits.squares[l], fits.log_determinants[l]) - own;
  }

  void AddSums(size_t spikes, double unit) {
    // What a spike costs in place of its residual: as much as one of five deviations.
    constexpr double kCostOfASpike = 25;
    const double variance = solver_.variance();
    const auto count = static_cast<double>(fitted_.rows.size());
    Sums& sums = out_.scalars;
    sums.squared_error += solver_.squares() / variance;
    sums.uncertainty += solver_.LossOfNoise();
    sums.excess += kCostOfASpike * static_cast<double>(spikes);
    for (size_t c = 0; c < model_.width(); ++c) sums.penalty += model_.ridge[c] * b_[c] * b_[c];
    sums.spread_entries += count;
    sums.log_spread += count * std::log(variance) / 2;

    std::vector<double>& duals = solver_.duals();
    // The smoothed series misses an entry by its noise times its dual.
    sums.plain_squared_error +=
        std::pow(unit * solver_.process().noise, 2) * SumOfSquares(duals.data(), duals.size());
    std::fill_n(direction_, in_.stride, 0.0);
    for (size_t c = 0; c < model_.rank(); ++c) direction_[c] = -b_[c] / variance;
    AcrossRow<Scatter, kHeldVectors>(vectors_, fitted_.In(in_.design, in_.stride, duals),
                                     direction_, out_.rows);
    if (in_.second_moments) AddMoments();
    if (!test_.rows.empty())
      smoothed_ = KalmanSmoother(solver_.process(), solver_.filter(), fitted_.clock, duals);
  }

  void AddMoments() {
    double precision = 0;
    for (const FilterStep& step : solver_.filter().steps()) precision += step.weight * step.weight;
    precision /= solver_.variance();
    const double* covariance = solver_.Covariance();
    for (size_t c = 0; c < model_.width(); ++c) {
      double* moments = out_.moments + c * in_.stride;
      AddScaled(b_[c], b_, vectors_, moments);
      AddScaled(1, covariance + c * in_.stride, vectors_, moments);
      AddScaled(precision * b_[c], b_, vectors_, out_.curvature + c * in_.stride);
    }
  }

  void AddInterpolatedErrors(double unit) {
    for (size_t i = 0; i < test_.rows.size(); ++i) {
      const double line =
          fitted_.rows.empty() ? 0 : Interpolate(fitted_.clock, fitted_.targets, test_.clock[i]);
      const double square = std::pow(test_.targets[i] - line, 2);
      out_.scalars.interpolated_error += square;
      out_.scalars.plain_interpolated_error += unit * unit * square;
    }
  }

  void AddTestErrors(double unit) {
    AcrossRow<SubtractFit, kHeldVectors>(vectors_, test_.In(in_.design, in_.stride, test_.targets),
                                         b_);
    for (size_t i = 0; i < test_.rows.size(); ++i) {
      const double error = test_.targets[i] - smoothed_.At(test_.clock[i]);
      ++out_.scalars.test_entries;
      out_.scalars.plain_test_squared_error += std::pow(unit * error, 2);
      AddTestError(error, out_.scalars);
    }
  }

  const PassInput& in_;
  const SharedModel& model_;
  PassWorkspace& out_;
  size_t vectors_;
  Scratch scratch_;
  TimedSolver solver_;
  double* b_;
  double* direction_;
  TimedEntries fitted_;
  TimedEntries test_;
  KalmanSmoother smoothed_;
};

void TimedPassOnTarget(const PassInput& input, size_t first, size_t last,
                       PassWorkspace& workspace) {
  TimedWorker worker(input, workspace);
  for (size_t column = first; column < last; ++column) worker.Process(column);
}

}  // namespace fedmc::node::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fedmc::node {

namespace {

HWY_EXPORT(TimedPassOnTarget);

class TimedObjective final : public ColumnObjective {
 public:
  using ColumnObjective::ColumnObjective;

  void Lay(PassInput& input, AlignedBuffer& buffer) const override {
    if (const Matrix& doubt = model().timing.doubt; !doubt.empty())
      input.doubt = Pad(doubt, input.stride, buffer);
  }

  void AddColumns(const PassInput& input, size_t first, size_t last,
                  PassWorkspace& workspace) const override {
    HWY_DYNAMIC_DISPATCH(TimedPassOnTarget)(input, first, last, workspace);
  }
};

}  // namespace

std::unique_ptr<ColumnObjective> TimedObjectiveOf(const SharedModel& model) {
  return std::make_unique<TimedObjective>(model);
}

}  // namespace fedmc::node
#endif
