#include "methods/paper/paper_steps.h"

#include <algorithm>
#include <cmath>

#include "common/algebra/linear_algebra.h"
#include "methods/seam/power_method.h"

namespace fedmc::methods::paper {
namespace {

Status FollowCohort(Federation& federation, Snapshot& state) {
  const double entries = state.census.entries;
  RETURN_IF_ERROR(Recount(federation, {}, state.census));
  // Y has gained or lost columns, and its norm goes with the root of their number.
  for (double& value : state.iteration.singular_values)
    value *= std::sqrt(state.census.entries / entries);
  // The losses of different cohorts cannot be compared.
  state.iteration.stopping = {};
  return OkStatus();
}

}  // namespace

int PowerIterations(const JobOptions& job) {
  return job.power_iterations > 0 ? job.power_iterations : std::clamp(job.max_rounds / 2, 1, 15);
}

Status Count(Federation& federation, Snapshot& state) {
  if (state.stage != Stage::kCensus) return OkStatus();
  RETURN_IF_ERROR(TakeCensus(federation, {}, /*centred=*/false, state.census));
  state.stage = Stage::kStart;
  return OkStatus();
}

Status Start(const JobOptions& job, Federation& federation, const Split& split, Snapshot& state) {
  RETURN_IF_ERROR(Count(federation, state));
  if (state.stage != Stage::kStart) return OkStatus();
  const size_t rank = state.census.FeasibleRank(job.highest_rank());
  Request nothing;
  nothing.model = state.census.BlankModel(0, false);
  nothing.split = split;
  Spectrum spectrum;
  const Status found = FindSpectrum(
      federation, {nothing, rank, PowerIterations(job), job.seed, {"start"}}, spectrum);
  state.estimate = {std::move(spectrum.vectors), false, std::vector<double>(rank)};
  RETURN_IF_ERROR(found);
  if (spectrum.nodes != state.census.nodes) RETURN_IF_ERROR(Recount(federation, {}, state.census));

  Matrix& u = state.estimate.u;
  state.iteration.singular_values = std::move(spectrum.values);
  state.iteration.longest_start_row = LongestRow(u);
  // The paper's estimate of mu is the smallest that clips nothing.
  if (job.mu > 0) {
    ClipRows(job.mu * std::sqrt(static_cast<double>(rank) / static_cast<double>(u.rows())), u);
    u = Orthonormalise(u);
  }
  state.stage = Stage::kFit;
  return OkStatus();
}

Request GradientRequest(const Snapshot& state) {
  Request request;
  request.model = state.estimate.ModelWith(state.estimate.u, state.census, state.census.counts);
  return request;
}

Status EndIteration(const JobOptions& job, Federation& federation, const Sums& sums,
                    Snapshot& state) {
  federation.Report(sums.squared_error / sums.entries, Norm(sums.rows));
  if (sums.nodes != state.census.nodes) RETURN_IF_ERROR(FollowCohort(federation, state));
  Iteration& iteration = state.iteration;
  // The losses of different subsets cannot be compared.
  if (!job.sample_split)
    state.stop_reason = iteration.stopping.Observe(sums.squared_error, sums, job.tolerance);
  if (++iteration.count == job.iterations && state.stop_reason == StopReason::kNone)
    state.stop_reason = StopReason::kIterations;
  return OkStatus();
}

double Density(const Census& census, const Split& split) {
  return census.entries / split.parts / (static_cast<double>(census.SharedRows()) * census.columns);
}

double SpectralNorm(const Snapshot& state) {
  return std::max(state.iteration.singular_values[0], 1e-100);
}

double GradientStep(const JobOptions& job, const Snapshot& state, const Split& split) {
  return (job.step > 0 ? job.step : 1) * Density(state.census, split) /
         (SpectralNorm(state) * SpectralNorm(state));
}

}  // namespace fedmc::methods::paper
