#include "server/methods/paper/altmin.h"

#include "server/methods/linear_algebra.h"

namespace fedmc {

Status AltMin::Run(Federation& federation) {
  constexpr int kInnerSteps = 10;
  RETURN_IF_ERROR(Start(federation, {}));
  const double eta = GradientStep({});
  while (!stopping_.stopped()) {
    Request request = GradientRequest();
    request.ask = inner_step_ == 0 ? Ask::kGradient : Ask::kHeldGradient;
    request.held_version = iteration_ + 1;
    ASSIGN_OR_RETURN(const Sums sums, federation.Sum(request, {"fit", 0, eta}));
    AddScaled(-eta, sums.rows, u_);
    if (++inner_step_ < kInnerSteps) {
      federation.Report(sums.squared_error / sums.entries, Norm(sums.rows));
      continue;
    }
    inner_step_ = 0;
    u_ = Orthonormalise(u_);
    EndIteration(federation, sums);
  }
  return OkStatus();
}

void AltMin::Persist(Archive& archive) {
  PaperMethod::Persist(archive);
  archive.Field("inner_step", inner_step_);
}

}  // namespace fedmc
