#include "node/local/learning/trial_models.h"

#include "node/alone/fit_alone.h"
#include "node/data/interactions.h"
#include "node/families/families.h"

namespace fedmc::node {
namespace {

constexpr double kShortTolerance = 1e-3;
constexpr int kShortRounds = 30;
// With the offsets, these fill one AVX-512 vector.
constexpr int kRankOfShortFit = 7;
// With fewer, a fit would not get as far as using the order of the rows.
constexpr int kShortRoundsInTime = 60;

std::shared_ptr<const Model> RunOwnJob(const StageTask& task, JobOptions job, SparseColumns entries,
                                       const SparseColumns& times) {
  const Model& model = task.model;
  job.seed = task.Seed() + 1;
  Table table{model.row_ids, model.column_ids, std::move(entries), {}};
  table.times = times;
  table.notes = task.table.notes;
  table.holds_out_latest = task.table.holds_out_latest;
  StatusOr<Model> own =
      FitAlone(job, std::move(table), model.field_order.time_reading, task.threads);
  return own.ok() ? std::make_shared<Model>(*std::move(own)) : nullptr;
}

void Shorten(const SparseColumns& entries, size_t rows, bool is_in_order, JobOptions& job) {
  job.tolerance = kShortTolerance;
  job.max_rounds = kShortRounds;
  job.max_rank = kRankOfShortFit;
  if (is_in_order) job.max_rounds = kShortRoundsInTime;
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
  JobOptions job = JobLike(task.model);
  if (effort == Effort::kShort)
    Shorten(entries, task.model.row_ids.size(), task.model.shared.treatment.ordered, job);
  return RunOwnJob(task, std::move(job), std::move(entries), times);
}

std::shared_ptr<const Model> FitOwnRankingLike(const StageTask& task, const Model& tried,
                                               SparseColumns entries) {
  JobOptions job = JobLike(task.model);
  job.tolerance = kShortTolerance;
  job.max_rounds = kShortRounds;
  job.rank = tried.shared.rank();
  job.lambda = tried.shared.ranking.ridge;
  job.unobserved_weight = tried.shared.ranking.unobserved;
  return RunOwnJob(task, std::move(job), std::move(entries), {});
}

}  // namespace fedmc::node
