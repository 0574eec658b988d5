#include "methods/timed/timed_model.h"

#include <algorithm>

#include "common/algebra/linear_algebra.h"
#include "common/sums/grain.h"
#include "common/time/timeline.h"
#include "methods/timed/factor_posterior.h"

namespace fedmc::methods {
namespace {

void ListThinSlots(const Census& census, const Slots& slots, const std::vector<double>& row_counts,
                   const Estimate& estimate, Timing& timing) {
  const TimeEstimate& time = estimate.time.value();
  const std::vector<double> counts = slots.AtSlots(row_counts);
  const FactorPrior prior(slots, time.factors, time.doubt);
  const Matrix variances = FactorPosterior(slots, prior, time.shape, counts, estimate.mean_squares)
                               .Variances(time.doubt);
  const std::vector<double> full = FullRows(census, counts);
  Matrix around = variances;
  slots.Interpolate(full, around);
  std::vector<double> factors;
  std::vector<double> excesses;
  for (size_t slot = 0; slot < slots.size(); ++slot) {
    if (full[slot] > 0) continue;
    timing.thin_times.push_back(slots.times()[slot]);
    for (size_t c = 0; c < estimate.rank(); ++c) {
      factors.push_back(time.factors(slot, c));
      excesses.push_back(std::max(variances(slot, c) - around(slot, c), 0.0));
    }
  }
  timing.thin_factors = Matrix(timing.thin_times.size(), estimate.rank(), factors);
  timing.thin_variances = Matrix(timing.thin_times.size(), estimate.rank(), excesses);
}

// The doubt is random, so a few digits of it serve as well as many.
void Coarsen(Matrix& doubt) {
  constexpr double kStepsInADeviation = 16;
  std::vector<double> steps;
  for (const ColumnSize& size : MeasureColumns(doubt))
    steps.push_back(size.mean_square > 0 ? std::sqrt(size.mean_square) / kStepsInADeviation : 1);
  Grain::Near(std::vector<double>(doubt.rows(), 1), std::move(steps)).Round(doubt);
}

}  // namespace

std::vector<double> FullRows(const Census& census, std::vector<double> counts) {
  const double fewest = census.entries / census.ObservedRows() / 2;
  for (double& count : counts) count = count >= fewest ? 1 : 0;
  return counts;
}

void AddTiming(const Census& census, const Slots& slots, const Estimate& estimate,
               SharedModel& model) {
  const TimeEstimate& time = estimate.time.value();
  model.kind = ModelKind::kTimed;
  Timing& timing = model.timing = {census.times, slots.step(), time.shape,
                                   slots.AtRows(time.doubt, estimate.rank())};
  census.withholding.Clear(timing.doubt);
  if (timing.doubt.size() >= Grain::kFewestCells) Coarsen(timing.doubt);
  RoundToLanes(timing.DoubtLanes(), timing.doubt);
}

SharedModel TimedModelOf(const Census& census, const std::vector<double>& counts,
                         const Estimate& estimate) {
  const Slots slots(census.times, estimate.time.value().seasons);
  SharedModel model = estimate.ModelWith(estimate.u, census, counts);
  census.withholding.Clear(model.u);
  AddTiming(census, slots, estimate, model);
  ListThinSlots(census, slots, counts, estimate, model.timing);
  return model;
}

void TimeColumnsAlone(const Census& census, SharedModel& model) {
  model.kind = ModelKind::kTimed;
  model.weighted = Side::kColumns;
  model.noise = 1;
  model.ridge.assign(model.width(), 1);
  const std::vector<double> ones(model.rank(), 1);
  model.variance_rule = {census.counts, ones, ones};
  model.timing = {census.times, StepOf(census.times), kUsualShape,
                  Matrix(census.rows(), model.rank())};
}

}  // namespace fedmc::methods
