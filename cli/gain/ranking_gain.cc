#include "cli/gain/ranking_gain.h"

#include "cli/gain/gain.h"
#include "common/base/process.h"
#include "node/data/interactions.h"
#include "node/families/ranking/held_out_lists.h"
#include "node/families/ranking/ranking_scorer.h"
#include "node/query/list_evaluation.h"
#include "node/query/node_result.h"
#include "node/query/queries.h"

namespace fedmc::cli {
namespace {

StatusOr<RankingGain> CompareLists(const node::Model& federated, node::SparseColumns fitted,
                                   const node::SparseColumns& hits) {
  ASSIGN_OR_RETURN(const node::Model alone, FitLike(federated, fitted));
  node::DropFillingZeros(federated.row_ids.size(), fitted);
  const std::vector<node::ListScore> joined =
      node::ScoreLists(node::RecommenderOf(federated, fitted), hits, {}, AvailableCores());
  const std::vector<node::ListScore> apart =
      node::ScoreLists(node::RecommenderOf(alone, fitted), hits, {}, AvailableCores());
  node::ValueMoments differences;
  for (size_t i = 0; i < joined.size(); ++i) differences.Add(joined[i].ndcg - apart[i].ndcg);
  return RankingGain{node::MeanOf(joined), node::MeanOf(apart), joined.size(),
                     IsBeyondChance(differences)};
}

}  // namespace

StatusOr<RankingGain> MeasureRankingGain(const Path& folder, const node::Table* test,
                                         std::optional<double> liked) {
  ASSIGN_OR_RETURN(const node::NodeResult node, node::LoadNode(folder, /*with_entries=*/true));
  if (test != nullptr) {
    ASSIGN_OR_RETURN(const node::Predictor predictor,
                     node::Predictor::Open(folder, /*with_entries=*/true));
    ASSIGN_OR_RETURN(const node::SparseColumns aligned, node::AlignedWith(predictor, *test));
    const node::SparseColumns hits =
        node::HitsAmong(aligned, predictor.view().WholeEntries(), liked);
    if (hits.entries() == 0)
      return InputError("the test file has no new, liked entry in the rows and columns of {}",
                        folder.string());
    return CompareLists(node.model, node::TotalsOf(node.table), hits);
  }
  ASSIGN_OR_RETURN(const std::optional<node::Model> federated,
                   node::LoadHoldOutModel(folder, node.model));
  if (!federated) return NothingHeldOut(folder);
  node::RankingSplit split = node::SplitForRanking(node.table, federated->seed);
  if (split.hits.entries() == 0 || split.fitted.entries() == 0) return NothingHeldOut(folder);
  return CompareLists(*federated, std::move(split.fitted), split.hits);
}

}  // namespace fedmc::cli
