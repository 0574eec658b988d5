#include "node/daemon/results.h"

#include <algorithm>

#include "node/daemon/findings.h"
#include "node/model/hold_out.h"
#include "node/model/short_rows.h"

namespace fedmc {
namespace {

Model ModelOf(const v1::Job& job, const Table& table, SharedModel shared, ColumnFits fits) {
  Model model{job.run_id(),      job.method(),      table.row_ids,     table.column_ids,
              std::move(shared), std::move(fits.b), table.field_order, std::move(fits.traits)};
  model.seed = job.seed();
  return model;
}

}  // namespace

Status SaveReview(const v1::Job& job, const SharedModel& shared, Participant& node) {
  Responder& responder = node.responder.value();
  Model model = ModelOf(job, node.table, shared, responder.TakeReviewed());
  const SparseColumns& data = responder.entries().For(shared.treatment, kHoldOutParts);
  MeasureShortRows(data, kFittedParts, model.shared);
  return node.folder.SaveReview(model, ScoreEntries(model, OwnMeans(model, data, kFittedParts),
                                                    RestoredParts(model, data, kHeldOutPart)));
}

Status SaveFinalModel(const v1::Job& job, SharedModel shared, Participant& node) {
  Responder& responder = node.responder.value();
  ColumnFits fits = responder.SolveAll(shared);
  Model model = ModelOf(job, node.table, std::move(shared), std::move(fits));
  const SparseColumns& fitted = responder.entries().For(model.shared.treatment, 1);
  model.empty_rows = EmptyRows(model.shared, fitted);
  std::ranges::copy(MeasureShortRows(fitted, {0, 1}, model.shared),
                    std::back_inserter(model.empty_rows));
  std::ranges::sort(model.empty_rows);
  model.empty_rows.erase(std::unique(model.empty_rows.begin(), model.empty_rows.end()),
                         model.empty_rows.end());
  model.empty_columns = fitted.EmptyColumns();
  model.non_negative = std::ranges::all_of(fitted.values, [](double value) { return value >= 0; });
  RETURN_IF_ERROR(node.folder.SaveResult(model, node.table));

  std::vector<Finding> findings =
      InspectFit(model, node.table, fitted, responder.entries().gross());
  if (job.nodes() > 1 && node.config.compare_with_peers) {
    const std::vector<Finding> more = CompareWithPeers(model, fitted);
    findings.insert(findings.end(), more.begin(), more.end());
  }
  // Under `fedmc run`, several nodes share one terminal.
  for (const auto& [event, message] : findings)
    node.folder.events().Record(Severity::kWarning, event, node.round, "",
                                node.config.name + ": " + message);
  return OkStatus();
}

}  // namespace fedmc
