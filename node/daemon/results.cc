#include "node/daemon/results.h"

#include "node/daemon/findings.h"
#include "node/model/hold_out.h"
#include "node/model/left_out.h"
#include "node/model/local_fit.h"
#include "node/model/short_rows.h"
#include "node/ranking/held_out_lists.h"
#include "node/ranking/interactions.h"
#include "node/ranking/local_ranking.h"

namespace fedmc {
namespace {

Model ModelOf(const v1::Job& job, const Table& table, SharedModel shared, ColumnFits fits) {
  Model model{job.run_id(),      job.method(),      table.row_ids,     table.column_ids,
              std::move(shared), std::move(fits.b), table.field_order, std::move(fits.traits)};
  model.seed = job.seed();
  return model;
}

// Under `fedmc run`, several nodes share one terminal.
void Tell(const std::vector<Finding>& findings, Participant& node) {
  for (const auto& [event, message] : findings)
    node.folder.events().Record(Severity::kWarning, event, node.round, "",
                                node.config.name + ": " + message);
}

Status SaveRankingReview(const v1::Job& job, SharedModel shared, Participant& node) {
  const int threads = node.responder.value().threads();
  const RankingSplit split = SplitForRanking(node.table, job.seed());
  Model model = ModelOf(job, node.table, std::move(shared), {});
  FinishRanking(split.fitted, threads, model);
  SparseColumns listed = split.fitted;
  DropFillingZeros(model.row_ids.size(), listed);
  return node.folder.SaveReview(model,
                                ScoreLists(Recommender(model, listed), split.hits, {}, threads));
}

Status SaveRankingModel(const v1::Job& job, SharedModel shared, Participant& node) {
  Responder& responder = node.responder.value();
  std::vector<Finding> findings;
  if (job.nodes() > 1 && node.config.compare_with_peers) {
    findings =
        CompareInteractions(node.table.row_ids, shared,
                            responder.entries().For(shared.treatment, 1, shared.withholding));
  }
  responder.entries().Release();
  ASSIGN_OR_RETURN(auto entries, node.folder.WriteEntries(node.table, node.config.entries_out));

  Model model = ModelOf(job, node.table, std::move(shared), {});
  FinishRanking(TotalsOf(node.table), responder.threads(), model);
  RETURN_IF_ERROR(node.folder.SaveResult(model, std::move(entries)));
  Tell(findings, node);
  return OkStatus();
}

}  // namespace

Status SaveReview(const v1::Job& job, SharedModel shared, Participant& node) {
  if (shared.IsRanking()) return SaveRankingReview(job, std::move(shared), node);
  Responder& responder = node.responder.value();
  const SparseColumns& data = responder.entries().For(shared.treatment, kHoldOutParts);
  ColumnFits reviewed = responder.TakeReviewed();
  Model model;
  if (shared.withholding.rows.empty() && !shared.IsTimed()) {
    model = ModelOf(job, node.table, std::move(shared), std::move(reviewed));
    MeasureShortRows(data, kFittedParts, model.shared);
  } else {
    FillWithheldRows(shared);
    const SparseColumns fitted = data.InParts(kFittedParts);
    ColumnFits fits = responder.Solve(fitted, shared);
    model = ModelOf(job, node.table, std::move(shared), std::move(fits));
    FinishLocally(fitted, model);
  }
  const OwnMeans means(model, data, kFittedParts);
  const SparseColumns test = RestoredParts(model, data, kHeldOutPart);
  HeldOutErrors errors = ScoreEntries(model, means, test);
  if (model.shared.treatment.ordered)
    errors.interpolation =
        ScoreInterpolation(model, means, RestoredParts(model, data, kFittedParts), test);
  return node.folder.SaveReview(model, errors);
}

Status SaveFinalModel(const v1::Job& job, SharedModel shared, Participant& node) {
  if (shared.IsRanking()) return SaveRankingModel(job, std::move(shared), node);
  Responder& responder = node.responder.value();
  // The noisy mean and spread are no measure of the others' values.
  std::vector<Finding> of_peers;
  if (job.nodes() > 1 && node.config.compare_with_peers && !job.has_privacy()) {
    const SparseColumns& sent = responder.entries().For(shared.treatment, 1, shared.withholding);
    if (sent.entries() > 0) of_peers = CompareWithPeers(node.table.row_ids, shared, sent);
  }
  // Rows fitted here would put this node's exact entries into a U that is said to be private.
  if (job.has_privacy()) shared.withholding = {};
  FillWithheldRows(shared);
  responder.entries().Release();
  ASSIGN_OR_RETURN(auto entries, node.folder.WriteEntries(node.table, node.config.entries_out));
  Model model = ModelOf(job, node.table, std::move(shared), {});
  const SparseColumns& treated = responder.entries().For(model.shared.treatment, 1);
  SparseColumns within_range;
  if (job.has_privacy()) {
    model.value_range = {job.privacy().lowest(), job.privacy().highest()};
    KeepWithinRange(model, within_range = treated);
  }
  const SparseColumns& fitted = job.has_privacy() ? within_range : treated;
  ColumnFits fits = responder.Solve(fitted, model.shared);
  model.b = std::move(fits.b);
  model.traits = std::move(fits.traits);
  FinishLocally(fitted, model);
  std::vector<Finding> findings =
      InspectFit(model, node.table, fitted, responder.entries().gross());
  RETURN_IF_ERROR(node.folder.SaveResult(model, std::move(entries)));

  if (job.has_privacy() && fitted.entries() > 0) {
    const HeldOutErrors errors = LeaveEachOut(model, fitted);
    RETURN_IF_ERROR(node.folder.SaveErrors(model, errors));
    if (errors.model.Error() >= errors.means.Error()) {
      findings.push_back({"no_gain", fmt::format("the private model is no better than this node's "
                                                 "own means: {:.4g} against {:.4g}, with each "
                                                 "entry left out in turn",
                                                 errors.model.Error(), errors.means.Error())});
    }
  }
  Tell(findings, node);
  Tell(of_peers, node);
  return OkStatus();
}

}  // namespace fedmc
