#include "methods/timed/timed_start.h"

#include <algorithm>
#include <cmath>

#include "common/algebra/linear_algebra.h"
#include "common/base/random.h"
#include "methods/timed/rules.h"
#include "methods/timed/seasons.h"
#include "methods/timed/timed_fit.h"
#include "methods/timed/timed_model.h"
#include "methods/values/factor_growth.h"
#include "methods/values/rules.h"

namespace fedmc::methods {
namespace {

bool IsLong(const Census& census) { return census.rows() > kTimedRules.many_times; }

// The search's choice at `rank`, with its row offsets as one more factor.
StatusOr<Estimate> Widened(const JobOptions& job, Federation& federation, const TrainingSet& sample,
                           size_t rank, const Snapshot& state) {
  const Census& census = state.census;
  Estimate estimate = state.best_settled;
  const size_t others = rank - (estimate.offsets ? 1 : 0);
  estimate.KeepFirstFactors(std::min(others, estimate.rank()));
  RETURN_IF_ERROR(GrowTo(others, job, federation, census, sample, estimate.noise, estimate));
  if (estimate.offsets)
    estimate.AddFactors(estimate.RowOffsets(), {estimate.row_offset_ridge}, {1});
  // Directions that no entry has were left out. They start as nothing but doubt.
  const std::vector<double> ones(rank - estimate.rank(), 1);
  estimate.AddFactors(Matrix(census.rows(), ones.size()), ones, ones);
  return estimate;
}

// White noise as large as the search's doubt, but well below the size of each factor. Under a
// filter such noise counts for far more than it should, and would keep weak factors from living.
Matrix FirstDoubt(const JobOptions& job, const Census& census, const TrainingSet& sample,
                  const Estimate& estimate) {
  Matrix doubt = Random(job.seed).SignMatrix(census.rows(), estimate.rank());
  const Matrix variances = estimate.ModelWith({}, census, sample.counts).Variances();
  const std::vector<ColumnSize> sizes = MeasureColumns(estimate.u);
  for (size_t j = 0; j < doubt.rows(); ++j) {
    for (size_t c = 0; c < doubt.columns(); ++c) {
      const double size = sizes[c].mean_square > 0 ? sizes[c].mean_square : 1;
      doubt(j, c) *=
          std::min(std::sqrt(variances(j, c)), kTimedRules.first_doubt * std::sqrt(size));
    }
  }
  return doubt;
}

// Sensors that are read at different times share no row, so the search has fitted their rows apart.
// Averaging over as many rows as it takes to read them all makes one series of those.
void BlurIfStaggered(const Census& census, Matrix& u) {
  const double rows_for_all = census.columns * census.ObservedRows() / census.entries;
  if (rows_for_all < kTimedRules.staggered_rows) return;
  const double fade = std::exp(-1 / rows_for_all);
  for (const bool forwards : {true, false, true, false}) {
    for (size_t i = 1; i < u.rows(); ++i) {
      const size_t j = forwards ? i : u.rows() - 1 - i;
      for (size_t c = 0; c < u.columns(); ++c)
        u(j, c) = std::lerp(u(j, c), u(forwards ? j - 1 : j + 1, c), fade);
    }
  }
}

// The row offsets and the factors, each as large as its part of a typical column.
Matrix Signals(const Estimate& estimate) {
  std::vector<double> sizes;
  for (const double mean_square : estimate.mean_squares) sizes.push_back(std::sqrt(mean_square));
  Matrix factors = estimate.Factors();
  ScaleColumns(sizes, factors);
  Matrix signals = SideBySide(estimate.RowOffsets(), factors);
  CentreColumns(signals);
  return signals;
}

}  // namespace

size_t TimedRank(const JobOptions& job, const Census& census, size_t searched) {
  const size_t feasible = census.FeasibleRank(job.highest_rank());
  const auto supported =
      static_cast<size_t>(census.entries / census.columns / kTimedRules.entries_for_a_factor);
  const size_t usual = IsLong(census) ? kRules.modest_rank : kTimedRules.timed_rank;
  return job.rank ? feasible
                  : std::min(std::max(searched + 1, std::min(usual, supported)), feasible);
}

JobOptions SearchBeforeTime(JobOptions job, const Census& census) {
  if (job.max_rounds >= kTimedRules.fewest_timed_rounds) job.max_rounds /= 2;
  // One more factor takes the place of the row offsets.
  if (IsLong(census))
    job.max_rank = std::min(job.max_rank, static_cast<int>(kRules.modest_rank) - 1);
  return job;
}

StatusOr<Estimate> StartInTime(const JobOptions& job, Federation& federation,
                               const TrainingSet& sample, const Snapshot& state) {
  const Census& census = state.census;
  const size_t rank = TimedRank(job, census, state.best.rank());
  ASSIGN_OR_RETURN(Estimate estimate, Widened(job, federation, sample, rank, state));
  estimate.noise = std::max(estimate.noise, kTimedRules.least_timed_noise);
  BlurIfStaggered(census, estimate.u);
  const Matrix doubt = FirstDoubt(job, census, sample, estimate);

  estimate.weighted = Side::kColumns;
  estimate.ridges.assign(rank, job.lambda.value_or(0) > 0 ? *job.lambda : 1);
  estimate.column_offset_ridge = 1;
  estimate.strengths.clear();
  estimate.time = TimeEstimate{
      .seasons = FindSeasons(census.times, census.dated, job.period, Signals(state.best))};
  TimedFit fit(job, federation, census, sample, estimate);
  fit.Lay(FullRows(census, sample.counts), doubt);
  for (int step = 0; step < kTimedRules.first_shape_steps; ++step) RETURN_IF_ERROR(fit.Reshape());
  ASSIGN_OR_RETURN(const Sums sums, fit.Measure());
  fit.Settle(sums);
  return estimate;
}

}  // namespace fedmc::methods
