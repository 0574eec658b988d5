#include "node/local/learning/learn_stage.h"

#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/base/stopwatch.h"
#include "node/data/latest_entries.h"
#include "node/families/families.h"
#include "node/local/learning/list_stage.h"
#include "node/local/learning/prediction_stage.h"
#include "node/local/learning/prediction_trial.h"
#include "node/model/flat_model.h"

namespace fedmc::node {
namespace {

Json Shown(const Weights& weights) {
  Json shown = Json::object();
  for (size_t i = 0; i < weights.names.size(); ++i) shown[weights.names[i]] = weights.values[i];
  return shown;
}

// Roughly the most, beside the task's.
double BytesToLearnStage(const Model& model, const Table& table) {
  constexpr double kBytesForAnEntry = 80;
  constexpr double kBytesForATime = 40;
  constexpr size_t kCopiesOfFactors = 6;
  constexpr size_t kWidthOfTheRest = 48;
  const size_t cells =
      (model.row_ids.size() + model.column_ids.size()) * (model.shared.width() + kWidthOfTheRest);
  // Those of the sample keep their regressions on each block of the basis.
  const size_t regressed_columns = FamilyOf(model).traits().is_judged_by_lists
                                       ? 0
                                       : std::min(model.column_ids.size(), kEnoughHeldOut);
  const size_t regressed_cells = regressed_columns * kBasisBlocks.size() * kWidthOfTheRest;
  return kBytesForAnEntry * static_cast<double>(table.data.entries()) +
         kBytesForATime * static_cast<double>(table.times.entries()) +
         sizeof(double) * static_cast<double>(kCopiesOfFactors * cells + regressed_cells);
}

}  // namespace

StatusOr<LearnedStage> LearnStage(StageTask task) {
  const GatheredWarnings said_by_the_fit;
  LearnedStage learned{{task.model.run_id}, {}};
  LocalStage& stage = learned.stage;
  stage.descriptions = std::move(task.descriptions);
  Json& report = learned.report;
  if (FamilyOf(task.model).traits().is_judged_by_lists) {
    report = LearnListStage(task, stage);
    report["list_weights"] = Shown(stage.of_lists);
    report["repeat_weights"] = Shown(stage.of_repeats);
  } else {
    ASSIGN_OR_RETURN(report, LearnPredictionStage(task, stage));
  }
  report["weights"] = Shown(stage.of_predictions);
  report["held_out"] = (task.blind ? *task.blind : task.model).shared.treatment.ordered ? "gaps"
                       : task.table.holds_out_latest &&
                               !LatestEntries(task.table.times, task.table.data.entries()).empty()
                           ? "latest"
                           : "random";
  return learned;
}

StatusOr<Json> LearnAndSaveStage(StageTask task, const Path& folder) {
  const Stopwatch clock;
  const Model& model = task.model;
  RETURN_IF_ERROR(MemoryRoom::Least().Check(BytesToLearnStage(model, task.table), "learning it",
                                            "give the node more, or pass --local off"));
  // A private model, or one with withheld rows, is not all that the node could fit.
  task.has_peers =
      task.has_peers || HasPrivateRows(model) || model.shared.withholding.min_columns > 1;
  ASSIGN_OR_RETURN(LearnedStage learned, LearnStage(std::move(task)));
  RETURN_IF_ERROR(SaveStage(folder, model, learned.stage));
  learned.report["seconds"] = clock.Seconds();
  return std::move(learned.report);
}

}  // namespace fedmc::node
