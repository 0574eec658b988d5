#include "server/methods/paper/altgdmin.h"

#include "common/base/limits.h"
#include "server/methods/linear_algebra.h"

namespace fedmc {

StatusOr<uint32_t> AltGdMin::SplitIterations() const {
  const double per_line =
      census_.entries() / std::max(census_.columns(), static_cast<double>(census_.rows()));
  const double subsets_at_rank = per_line / job_.highest_rank();
  // By default a subset leaves each row and column eight entries for each unknown.
  const int affordable = std::clamp(job_.max_rounds - 1 - PowerIterations(), 1, kMaxParts / 2);
  const int iterations =
      job_.iterations > 0
          ? job_.iterations
          : static_cast<int>(std::clamp<double>((subsets_at_rank / 8 - 1) / 2, 1, affordable));
  if (2 * iterations + 1 <= subsets_at_rank) return iterations;
  return InputError(
      "--sample-split makes {} subsets, which leave a row or column fewer entries than "
      "the rank; lower --iterations or --rank, or leave it out",
      2 * iterations + 1);
}

Status AltGdMin::Run(Federation& federation) {
  RETURN_IF_ERROR(census_.Run(federation, {}));
  uint32_t split_iterations = 0;
  if (job_.sample_split) {
    ASSIGN_OR_RETURN(split_iterations, SplitIterations());
  }
  const Split start{2 * split_iterations + 1, {0, 1}, {0, 1}, {}};
  RETURN_IF_ERROR(Start(federation, start));

  const double eta = GradientStep(start);
  while (!stopping_.stopped()) {
    Request request = GradientRequest();
    const uint32_t t = iteration_ + 1;
    if (job_.sample_split) {
      request.split = {
          start.parts, {t, t + 1}, {split_iterations + t, split_iterations + t + 1}, {}};
    }
    ASSIGN_OR_RETURN(const Sums sums, federation.Sum(request, {"fit", 0, eta}));
    AddScaled(-eta, sums.rows, u_);
    u_ = Orthonormalise(u_);
    EndIteration(federation, sums);
    if (t == split_iterations) stopping_.Stop("iterations");
  }
  return OkStatus();
}

}  // namespace fedmc
