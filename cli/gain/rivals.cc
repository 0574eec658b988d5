#include "cli/gain/rivals.h"

#include "common/base/process.h"
#include "node/alone/fit_alone.h"
#include "node/families/families.h"
#include "node/local/learning/learn_stage.h"
#include "node/local/learning/list_stage.h"
#include "node/local/staged_scorer.h"

namespace fedmc::cli {
namespace {

std::shared_ptr<const node::Scorer> Open(node::Model model, node::Table table,
                                         const std::shared_ptr<const node::LocalStage>& stage) {
  const node::Family& family = node::FamilyOf(model);
  family.AdaptTrained(table);
  return node::WithStages(
      family.OpenScorer({std::make_shared<node::Model>(std::move(model)),
                         std::make_shared<node::SparseColumns>(std::move(table.data)),
                         std::make_shared<node::SparseColumns>(std::move(table.times))}),
      {stage});
}

StatusOr<std::shared_ptr<const node::LocalStage>> StageFor(node::StageTask task) {
  ASSIGN_OR_RETURN(node::LearnedStage learned, node::LearnStage(std::move(task)));
  return std::make_shared<const node::LocalStage>(std::move(learned.stage));
}

// As a run of this node by itself would end, with no options.
StatusOr<std::shared_ptr<const node::Scorer>> BestAlone(node::Table table,
                                                        const node::NodeResult& node) {
  table.holds_out_latest = true;
  std::optional<node::Model> blind;
  ASSIGN_OR_RETURN(node::Model model,
                   node::FitAlone(node::JobLike(node.model), table,
                                  node.model.field_order.time_reading, AvailableCores(), &blind));
  ASSIGN_OR_RETURN(const auto stage, StageFor({model, std::move(blind), table,
                                               node.stage != nullptr ? node.stage->descriptions
                                                                     : node::RowDescriptions(),
                                               /*has_peers=*/false, AvailableCores()}));
  return Open(std::move(model), std::move(table), stage);
}

}  // namespace

StatusOr<Rivals> RivalsOnAllEntries(const node::NodeResult& node) {
  node::Table table = node.table;
  table.data =
      node::FamilyOf(node.model).traits().reads_interactions ? node::TotalsOf(table) : table.data;
  table.earlier = {};
  ASSIGN_OR_RETURN(auto alone, BestAlone(table, node));
  return Rivals{Open(node.model, std::move(table), node.stage), std::move(alone)};
}

StatusOr<Rivals> RivalsOn(node::SparseColumns entries, node::SparseColumns times, node::Model blind,
                          const node::NodeResult& node) {
  node::Table table{blind.row_ids, blind.column_ids, std::move(entries), node.table.field_order};
  table.times = std::move(times);
  table.notes = node.table.notes;
  table.holds_out_latest = node.table.holds_out_latest;
  ASSIGN_OR_RETURN(auto alone, BestAlone(table, node));
  std::shared_ptr<const node::LocalStage> stage;
  // Here a mix of lists could be learned only over the node's own model, and would make up for the
  // weakness of that. So none is tried where the node has found none that helps.
  if (node.stage != nullptr &&
      !(node::FamilyOf(blind).traits().is_judged_by_lists && node::KeepsSharedLists(*node.stage))) {
    ASSIGN_OR_RETURN(stage, StageFor({blind, std::nullopt, table, node.stage->descriptions,
                                      /*has_peers=*/true, AvailableCores()}));
  }
  return Rivals{Open(std::move(blind), std::move(table), stage), std::move(alone)};
}

}  // namespace fedmc::cli
