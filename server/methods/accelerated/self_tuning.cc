#include "server/methods/accelerated/self_tuning.h"

#include <climits>

#include "server/methods/accelerated/hyperparameters.h"
#include "server/methods/linear_algebra.h"

namespace fedmc {

Status SelfTuning::Run(Federation& federation) {
  RETURN_IF_ERROR(census_.Run(federation, LambdaPath::HoldOut()));
  RETURN_IF_ERROR(path_.Run(federation, std::min(job_.max_rounds / 5, 15)));
  if (!refitting()) refit_ = Descent(RefitStart());
  const Split all{kHoldOutParts, {0, kHoldOutParts}, {0, kHoldOutParts}, {}};
  return refit_.Run(federation, {all, census_.counts(), job_.tolerance, "refit"}, RefitRounds());
}

// The search judged candidates that had not fully converged, and the refit should stay near them.
int SelfTuning::RefitRounds() const { return job_.lambda || job_.tolerance == 0 ? INT_MAX : 40; }

Estimate SelfTuning::RefitStart() const {
  Estimate start = path_.Best();
  if (!job_.lambda) {
    SetVariances(MeanSquaresOfB(start), census_.counts(), start);
    return start;
  }
  // A given lambda is a plain ridge: the search has only chosen the rank.
  start.model.noise = 0;
  start.model.variance = {};
  start.SetLambda(*job_.lambda);
  if (start.model.offsets)
    start.row_offset_ridge = start.model.ridge.back() = DefaultOffsetRidge(start.lambda);
  return start;
}

FitResult SelfTuning::Result() const {
  Estimate best = refitting() ? refit_.estimate() : path_.Best();
  // Factors that the ridge removed stay as zeros, so that a given rank is the model's rank.
  const size_t rank = std::max(best.model.rank(), census_.FeasibleRank(job_.rank.value_or(1)));
  const Matrix variance = best.model.variance;
  best.SetFactors(Resized(best.Factors(), census_.rows(), rank));
  if (best.model.noise > 0) best.model.variance = Resized(variance, census_.rows(), rank);
  std::string reason = refit_.stopping().reason();
  if (!refit_.stopping().stopped() && refit_.rounds() == RefitRounds()) reason = "iterations";
  return {best.model, best.lambda, path_.cut_short() ? "max_rounds" : reason, path_.trace()};
}

void SelfTuning::Persist(Archive& archive) {
  archive.Field("census", census_);
  archive.Field("path", path_);
  archive.Field("refit", refit_);
}

}  // namespace fedmc
