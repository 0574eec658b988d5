#include "node/local/learning/list_stage.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "node/data/interactions.h"
#include "node/data/latest_entries.h"
#include "node/families/families.h"
#include "node/lists/ranking_split.h"
#include "node/local/learning/furnish.h"
#include "node/local/learning/list_mixes.h"
#include "node/local/learning/peers_trend.h"
#include "node/local/learning/trial_models.h"
#include "node/model/flat_model.h"

namespace fedmc::node {
namespace {

constexpr double kTokenShare = 0.001;

// Only to the mix of new rows, since what a column takes again follows its habits.
void AddPeersTrend(const StageTask& task, const Model& blind, const RankingSplit& split,
                   ListMix& mix, LocalStage& stage) {
  std::optional<PeersTrend> trend = task.known_trend;
  if (!trend && split.later_times.entries() > 0) trend = FindPeersTrend(task.model, blind, split);
  if (!trend || trend->power == 0) return;
  mix.powers[kPeersTrend] = trend->power;
  stage.peers_trend = std::move(trend->logs);
}

// Whatever the hits say, nothing else can order the rows that have no entries.
ListMix WithDescriptions(ListMix mix, const RowDescriptions& descriptions) {
  for (const auto& [kind, vectors] : {std::pair{kLikeAttributes, &descriptions.attributes},
                                      std::pair{kLikeWords, &descriptions.words}}) {
    if (vectors->entries() > 0) mix.shares[kind] = std::max(mix.shares[kind], kTokenShare);
  }
  return mix;
}

}  // namespace

bool KeepsSharedLists(const LocalStage& stage) {
  return stage.of_lists.empty() ||
         ListMix::From(stage.of_lists) == WithDescriptions(kSharedAlone, stage.descriptions);
}

Json LearnListStage(const StageTask& task, LocalStage& stage) {
  RankingSplit split = SplitForRanking(task.table, task.Seed());

  // A model that privacy has held back is often no better than the node's own.
  const bool may_be_weaker = HasPrivateRows(task.model) || task.model.rank_limited;
  std::shared_ptr<const Model> own =
      task.has_peers || !task.blind ? FitOwnModel(task, split.fitted, split.times,
                                                  may_be_weaker ? Effort::kFull : Effort::kShort)
                                    : nullptr;
  const std::optional<Model> forgotten =
      task.blind ? std::nullopt : std::optional(ModelWithout(task, split.fitted, split.held_out));
  DropFillingZeros(task.model.row_ids.size(), split.fitted);
  stage.period = LengthOfLatestPeriod(task.table.times);

  // The noise leaves a private model as good as blind.
  const Model* blind = task.blind                   ? &*task.blind
                       : HasPrivateRows(task.model) ? &forgotten.value()
                                                    : nullptr;
  const std::optional<double> spoilt_ndcg =
      task.has_peers && own != nullptr && !(may_be_weaker && blind != nullptr)
          ? NdcgIfSpoilt(task, task.blind ? *task.blind : forgotten.value(), *own, split)
          : std::nullopt;
  Mixes mixes;
  if (spoilt_ndcg) {
    if (auto full =
            may_be_weaker ? own : FitOwnModel(task, split.fitted, split.times, Effort::kFull))
      own = full;
    mixes = LearnMixesAlone(task, *own, split, stage);
    mixes.of_new.usual_ndcg = *spoilt_ndcg;
  } else if (blind != nullptr) {
    mixes = may_be_weaker && own != nullptr ? LearnMixesFromOwn(task, *blind, *own, split, stage)
                                            : LearnMixes(task, *blind, own.get(), split, stage);
    if (task.blind) AddPeersTrend(task, *blind, split, mixes.of_new.mix, stage);
  } else {
    mixes = LearnMixesByProxy(task, own.get(), split, stage);
  }
  if (mixes.of_new.mix != kSharedAlone || !stage.descriptions.empty())
    stage.of_lists = WithDescriptions(mixes.of_new.mix, stage.descriptions).Named();
  stage.of_repeats = WithDescriptions(mixes.of_all, stage.descriptions).Named();
  if (stage.of_lists[kOwnModel] != 0 || stage.of_repeats[kOwnModel] != 0) {
    stage.own = FitOwnRankingLike(task, *own, TotalsOf(task.table));
    if (stage.own == nullptr) stage.own = own;
  }
  if (!stage.descriptions.empty()) stage.of_predictions.Add(kRowDescriptions, 1);
  Furnish(FamilyOf(task.model).OpenScorer(ModelView::Of(task.model, task.table.data)), stage);

  Json report{{"columns", mixes.columns}};
  if (mixes.columns < kFewestLists || blind == nullptr) return report;
  report.update({{"ndcg", mixes.of_new.ndcg}, {"shared_ndcg", mixes.of_new.usual_ndcg}});
  if (own != nullptr) report["own_ndcg"] = mixes.of_new.own_ndcg;
  return report;
}

}  // namespace fedmc::node
