#include <algorithm>

#include "common/algebra/linear_algebra.h"
#include "common/base/limits.h"
#include "methods/paper/paper_steps.h"

namespace fedmc::methods {
namespace {

// T, for sample splitting.
StatusOr<int> SplitIterations(const JobOptions& job, const Census& census) {
  const double per_line =
      census.entries / std::max(census.columns, static_cast<double>(census.rows()));
  const double subsets_at_rank = per_line / job.highest_rank();
  // By default a subset leaves each row and column eight entries for each unknown.
  const int affordable =
      std::clamp(job.max_rounds - 1 - paper::PowerIterations(job), 1, kMaxParts / 2);
  const int iterations =
      job.iterations > 0
          ? job.iterations
          : static_cast<int>(std::clamp<double>((subsets_at_rank / 8 - 1) / 2, 1, affordable));
  if (2 * iterations + 1 <= subsets_at_rank) return iterations;
  return InputError(
      "--sample-split makes {} subsets, which leave a row or column fewer entries than "
      "the rank; lower --iterations or --rank, or leave it out",
      2 * iterations + 1);
}

}  // namespace

Status FitAltGdMin(const JobOptions& job, Federation& federation, Snapshot& state) {
  RETURN_IF_ERROR(paper::Count(federation, state));
  if (job.sample_split && state.iteration.split_iterations == 0) {
    ASSIGN_OR_RETURN(state.iteration.split_iterations, SplitIterations(job, state.census));
  }
  const uint32_t split_iterations = state.iteration.split_iterations;
  const Split start{2 * split_iterations + 1, {0, 1}, {0, 1}, {}};
  RETURN_IF_ERROR(paper::Start(job, federation, start, state));

  Matrix& u = state.estimate.u;
  while (state.stop_reason == StopReason::kNone) {
    federation.Keep(state);
    Request request = paper::GradientRequest(state);
    const uint32_t t = state.iteration.count + 1;
    if (job.sample_split) {
      request.split = {
          start.parts, {t, t + 1}, {split_iterations + t, split_iterations + t + 1}, {}};
    }
    const double eta = paper::GradientStep(job, state, start);
    ASSIGN_OR_RETURN(const Sums sums, federation.Sum(request, {"fit", 0, eta}));
    AddScaled(-eta, sums.rows, u);
    u = Orthonormalise(u);
    RETURN_IF_ERROR(paper::EndIteration(job, federation, sums, state));
    if (t == split_iterations) state.stop_reason = StopReason::kIterations;
  }
  return OkStatus();
}

}  // namespace fedmc::methods
