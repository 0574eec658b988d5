#include "node/local/learning/trial_models.h"

#include "common/base/log.h"
#include "node/alone/fit_alone.h"
#include "node/data/interactions.h"
#include "node/families/families.h"

namespace fedmc::node {
namespace {

void Shorten(const SparseColumns& entries, size_t rows, JobOptions& job) {
  job.tolerance = 1e-3;
  job.max_rounds = 30;
  job.max_rank = 8;
  if (!job.ranks()) return;
  constexpr size_t kShortRank = 32;
  const SparseColumns weights = WeighInteractions(entries, MeasureInteractions(entries));
  const auto columns = static_cast<double>(weights.columns() - weights.EmptyColumns().size());
  job.rank = std::min(kShortRank, rows);
  job.lambda = kUsualShareOfEdge *
               RankingOf(PopularityOf(weights, rows), 0, kUsualUnobserved).NoiseEdge(columns);
}

}  // namespace

Model ModelWithout(const StageTask& task, const SparseColumns& fitted,
                   const SparseColumns& held_out) {
  Model blind = task.model;
  FamilyOf(blind).Forget(task.table.data, held_out, blind);
  Refit(fitted, task.threads, blind);
  return blind;
}

std::shared_ptr<const Model> FitOwnModel(const StageTask& task, SparseColumns entries,
                                         const SparseColumns& times, Effort effort) {
  const Model& model = task.model;
  JobOptions job = JobLike(model);
  job.seed = task.Seed() + 1;
  if (effort == Effort::kShort) Shorten(entries, model.row_ids.size(), job);
  Table table{model.row_ids, model.column_ids, std::move(entries), {}};
  table.times = times;
  table.holds_out_latest = task.table.holds_out_latest;
  const GatheredWarnings of_a_fit_that_nobody_asked_for;
  StatusOr<Model> own =
      FitAlone(job, std::move(table), model.field_order.time_reading, task.threads);
  return own.ok() ? std::make_shared<Model>(*std::move(own)) : nullptr;
}

}  // namespace fedmc::node
