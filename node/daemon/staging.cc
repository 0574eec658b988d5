#include "node/daemon/staging.h"

#include <nlohmann/json.hpp>

#include "node/local/learning/learn_stage.h"
#include "node/model/hold_out.h"
#include "node/query/node_result.h"

namespace fedmc::node {
namespace {

StatusOr<Json> LearnAndSave(Participant& node) {
  const Path folder = node.config.out;
  ASSIGN_OR_RETURN(const Model model, LoadModel(folder / kModelFile));
  // A node that has started again may not have been given the job.
  Table& table = node.fitted();
  if (table.row_ids != model.row_ids || table.column_ids != model.column_ids ||
      node.run_id != model.run_id) {
    ASSIGN_OR_RETURN(table, LoadFittedTable(folder, model));
  }
  if (table.data.entries() == 0) return Json();
  ASSIGN_OR_RETURN(std::optional<Model> blind, LoadHoldOutModel(folder, model));
  return LearnAndSaveStage(
      {model, std::move(blind), table,
       node.features ? RowDescriptions::Of(*node.features, model.row_ids) : RowDescriptions(),
       node.has_peers, node.config.Threads()},
      folder);
}

}  // namespace

Json AddLocalStage(Participant& node) {
  // Under a center that does not say, only a job that searched has left the model to be chosen.
  if (!node.local_stage.value_or(node.config.local != "off" &&
                                 Exists(Path(node.config.out) / kHoldOutModelFile))) {
    if (node.features)
      node.folder.events().Record(Severity::kWarning, "no_local_stage", node.round, "",
                                  node.config.name +
                                      ": the row features are not used, as this run has no local "
                                      "stage; --local on asks for one");
    return {};
  }
  node.work.reset();
  StatusOr<Json> report = LearnAndSave(node);
  if (report.ok()) return *std::move(report);
  node.folder.events().Record(
      Severity::kWarning, "no_local_stage", node.round, "",
      fmt::format("{}: the model has no local stage, and may be worse than this node's own: {}",
                  node.config.name, Message(report.status())));
  return {};
}

}  // namespace fedmc::node
