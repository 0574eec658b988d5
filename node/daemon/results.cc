#include "node/daemon/results.h"

#include "node/families/families.h"

namespace fedmc::node {
namespace {

Model ModelOf(const v1::Job& job, const Table& table, SharedModel shared) {
  Model model{job.run_id(),      job.method(), table.row_ids,    table.column_ids,
              std::move(shared), {},           table.field_order};
  model.seed = job.seed();
  model.held_out_latest = table.holds_out_latest;
  if (job.has_privacy() && !model.shared.facts().weighs_interactions)
    model.value_range = {job.privacy().lowest(), job.privacy().highest()};
  return model;
}

// Under `fedmc run`, several nodes share one terminal.
void Tell(const std::vector<Finding>& findings, Participant& node) {
  for (const auto& [event, message] : findings)
    node.folder.events().Record(Severity::kWarning, event, node.round, "",
                                node.config.name + ": " + message);
}

}  // namespace

Status SaveReview(const v1::Job& job, SharedModel shared, Participant& node) {
  Model model = ModelOf(job, node.fitted(), std::move(shared));
  const Json errors = FamilyOf(model).Review(node.work.value(), model);
  return node.folder.SaveReview(model, errors);
}

Status SaveFinalModel(const v1::Job& job, SharedModel shared, Participant& node) {
  Workspace& work = node.work.value();
  Model model = ModelOf(job, node.fitted(), std::move(shared));
  model.rank_limited = node.rank_limited;
  const Family& family = FamilyOf(model);
  const std::vector<Finding> of_peers = job.nodes() > 1 && node.config.compare_with_peers
                                            ? family.CompareWithPeers(node.summed(), model)
                                            : std::vector<Finding>();
  work.entries.Release();
  if (const auto& record = node.shared_entries.record) RETURN_IF_ERROR(record->AdoptDraft(model));
  ASSIGN_OR_RETURN(auto entries, node.folder.WriteEntries(node.table, node.config.entries_out));
  family.Fit(work, model);
  const Inspection found = family.Inspect(work, model);
  RETURN_IF_ERROR(node.folder.SaveResult(model, std::move(entries)));
  if (!found.errors.is_null()) RETURN_IF_ERROR(node.folder.SaveErrors(found.errors));
  Tell(found.findings, node);
  Tell(of_peers, node);
  return OkStatus();
}

}  // namespace fedmc::node
