#include "cli/gain/ranking_gain.h"

#include "cli/gain/gain.h"
#include "cli/gain/rivals.h"
#include "common/base/process.h"
#include "node/lists/ranking_split.h"
#include "node/query/list_evaluation.h"
#include "node/query/node_result.h"
#include "node/query/queries.h"

namespace fedmc::cli {
namespace {

RankingGain CompareLists(const Rivals& rivals, const node::SparseColumns& hits) {
  const std::vector<node::ListScore> joined =
      node::ScoreLists(node::Recommender(rivals.federated), hits, {}, AvailableCores());
  const std::vector<node::ListScore> apart =
      node::ScoreLists(node::Recommender(rivals.alone), hits, {}, AvailableCores());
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
        node::HitsAmong(aligned, node::Recommender(predictor.scorer()), liked);
    if (hits.entries() == 0)
      return InputError("the test file has no new, liked entry in the rows and columns of {}",
                        folder.string());
    ASSIGN_OR_RETURN(const Rivals rivals, RivalsOnAllEntries(node));
    return CompareLists(rivals, hits);
  }
  ASSIGN_OR_RETURN(const std::optional<node::Model> federated,
                   node::LoadHoldOutModel(folder, node.model));
  if (!federated) return NothingHeldOut(folder);
  node::RankingSplit split = node::SplitForRanking(node.table, federated->seed);
  if (split.hits.entries() == 0 || split.fitted.entries() == 0) return NothingHeldOut(folder);
  ASSIGN_OR_RETURN(const Rivals rivals,
                   RivalsOn(std::move(split.fitted), std::move(split.times), *federated, node));
  RankingGain gain = CompareLists(rivals, split.hits);
  gain.by_time = federated->held_out_latest;
  return gain;
}

}  // namespace fedmc::cli
