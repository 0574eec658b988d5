#include "cli/gain/ranking_gain.h"

#include "cli/gain/gain.h"
#include "cli/gain/in_process_federation.h"
#include "common/base/process.h"
#include "node/model/queries.h"
#include "node/ranking/held_out_lists.h"
#include "node/ranking/interactions.h"
#include "node/ranking/list_evaluation.h"
#include "node/ranking/local_ranking.h"
#include "server/methods/method.h"

namespace fedmc {
namespace {

// Its own hold-out must be another tenth.
StatusOr<Model> RankAlone(const Model& federated, const SparseColumns& totals) {
  Table table{federated.row_ids, federated.column_ids, totals, {}};
  JobOptions job;
  job.task = "ranking";
  job.seed = federated.seed + 1;
  InProcessFederation federation(table, AvailableCores(), job.max_rounds, job.seed);
  Snapshot snapshot = FirstSnapshot(table.row_ids.size());
  ASSIGN_OR_RETURN(FitResult result, Fit(job, federation, snapshot));
  Model model;
  model.shared = std::move(result.model);
  FinishRanking(totals, AvailableCores(), model);
  return model;
}

StatusOr<RankingGain> CompareLists(const Model& federated, SparseColumns fitted,
                                   const SparseColumns& hits) {
  ASSIGN_OR_RETURN(const Model alone, RankAlone(federated, fitted));
  DropFillingZeros(federated.row_ids.size(), fitted);
  const std::vector<ListScore> joined =
      ScoreLists(Recommender(federated, fitted), hits, {}, AvailableCores());
  const std::vector<ListScore> apart =
      ScoreLists(Recommender(alone, fitted), hits, {}, AvailableCores());
  ValueMoments differences;
  for (size_t i = 0; i < joined.size(); ++i) differences.Add(joined[i].ndcg - apart[i].ndcg);
  return RankingGain{MeanOf(joined), MeanOf(apart), joined.size(), IsBeyondChance(differences)};
}

}  // namespace

StatusOr<RankingGain> MeasureRankingGain(const Path& folder, const Table* test,
                                         std::optional<double> liked) {
  ASSIGN_OR_RETURN(const NodeResult node, LoadNode(folder, /*with_entries=*/true));
  if (test != nullptr) {
    ASSIGN_OR_RETURN(const Predictor predictor, Predictor::Open(folder, /*with_entries=*/true));
    ASSIGN_OR_RETURN(const SparseColumns aligned, AlignedWith(predictor, *test));
    const SparseColumns hits = HitsAmong(aligned, predictor.entries(), liked);
    if (hits.entries() == 0)
      return InputError("the test file has no new, liked entry in the rows and columns of {}",
                        folder.string());
    return CompareLists(node.model, TotalsOf(node.table), hits);
  }
  ASSIGN_OR_RETURN(const std::optional<Model> federated, LoadHoldOutModel(folder, node.model));
  if (!federated) return NothingHeldOut(folder);
  RankingSplit split = SplitForRanking(node.table, federated->seed);
  if (split.hits.entries() == 0 || split.fitted.entries() == 0) return NothingHeldOut(folder);
  return CompareLists(*federated, std::move(split.fitted), split.hits);
}

}  // namespace fedmc
