#include "server/methods/method.h"

#include "server/methods/accelerated/ridge_fit.h"
#include "server/methods/accelerated/self_tuning.h"
#include "server/methods/paper/altgdmin.h"
#include "server/methods/paper/altmin.h"
#include "server/methods/paper/factgd.h"

namespace fedmc {

void SearchTrace::Persist(Archive& archive) {
  archive.Field("lambdas", lambdas);
  archive.Field("ranks", ranks);
  archive.Field("errors", errors);
  archive.Field("criterion", criterion);
  archive.Field("chosen_error", chosen_error);
  archive.Field("plain_lambda", plain_lambda);
}

void FitResult::Persist(Archive& archive) {
  archive.Field("model", model);
  archive.Field("lambda", lambda);
  archive.Field("stop_reason", stop_reason);
  archive.Field("search", search);
}

std::unique_ptr<Method> MakeMethod(const JobOptions& job, size_t rows) {
  if (job.method == "altgdmin") return std::make_unique<AltGdMin>(job, rows);
  if (job.method == "factgd") return std::make_unique<FactGd>(job, rows);
  if (job.method == "altmin") return std::make_unique<AltMin>(job, rows);
  if (job.rank && job.lambda) return std::make_unique<RidgeFit>(job, rows);
  return std::make_unique<SelfTuning>(job, rows);
}

}  // namespace fedmc
