#include "common/algebra/linear_algebra.h"
#include "methods/paper/paper_steps.h"

namespace fedmc::methods {

Status FitAltMin(const JobOptions& job, Federation& federation, Snapshot& state) {
  constexpr int kInnerSteps = 10;
  RETURN_IF_ERROR(paper::Start(job, federation, {}, state));
  Matrix& u = state.estimate.u;
  int32_t& inner_step = state.iteration.inner_step;
  while (state.stop_reason == StopReason::kNone) {
    federation.Keep(state);
    Request request = paper::GradientRequest(state);
    const uint32_t version = state.iteration.count + 1;
    request.ask =
        inner_step == 0 ? Ask(GradientAsk{.held_version = version}) : HeldGradientAsk{version};
    const double eta = paper::GradientStep(job, state, {});
    ASSIGN_OR_RETURN(const Sums sums, federation.Sum(request, {"fit", 0, eta}));
    AddScaled(-eta, sums.rows, u);
    if (++inner_step < kInnerSteps) {
      federation.Report(sums.squared_error / sums.entries, Norm(sums.rows));
      continue;
    }
    inner_step = 0;
    u = Orthonormalise(u);
    RETURN_IF_ERROR(paper::EndIteration(job, federation, sums, state));
  }
  return OkStatus();
}

}  // namespace fedmc::methods
