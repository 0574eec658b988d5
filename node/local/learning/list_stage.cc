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

namespace fedmc::node {
namespace {

// A short fit that scores this share of the shared model's NDCG may well pass it as a full one.
constexpr double kShareOfARival = 0.97;
constexpr double kTokenShare = 0.001;

// Whatever the hits say, nothing else can order the rows that have no entries.
ListMix WithDescriptions(ListMix mix, const RowDescriptions& descriptions) {
  for (const auto& [kind, vectors] : {std::pair{kLikeAttributes, &descriptions.attributes},
                                      std::pair{kLikeWords, &descriptions.words}}) {
    if (vectors->entries() > 0) mix.shares[kind] = std::max(mix.shares[kind], kTokenShare);
  }
  return mix;
}

}  // namespace

Json LearnListStage(const StageTask& task, LocalStage& stage) {
  RankingSplit split = SplitForRanking(task.table, task.Seed());

  const bool needs_own = task.has_peers || !task.blind;
  const std::shared_ptr<const Model> own =
      needs_own ? FitOwnModel(task, split.fitted, split.times, Effort::kShort) : nullptr;
  const std::optional<Model> forgotten =
      task.blind ? std::nullopt : std::optional(ModelWithout(task, split.fitted, split.held_out));
  DropFillingZeros(task.model.row_ids.size(), split.fitted);
  stage.period = LengthOfLatestPeriod(task.table.times);

  Mixes mixes = task.blind ? LearnMixes(task, *task.blind, own.get(), split, stage)
                           : LearnMixesByProxy(task, forgotten.value(), own.get(), split, stage);
  if (task.blind && split.later_times.entries() > 0) {
    if (std::optional<PeersTrend> trend = FindPeersTrend(task.model, *task.blind, split)) {
      // What a column takes again follows its habits, and no trend.
      mixes.of_new.mix.powers[kPeersTrend] = trend->power;
      stage.peers_trend = std::move(trend->logs);
    }
  }
  if (mixes.of_new.mix != kSharedAlone || !stage.descriptions.empty())
    stage.of_lists = WithDescriptions(mixes.of_new.mix, stage.descriptions).Named();
  stage.of_repeats = WithDescriptions(mixes.of_all, stage.descriptions).Named();
  if (stage.of_lists[kOwnModel] != 0 || stage.of_repeats[kOwnModel] != 0) {
    const bool is_a_rival = mixes.of_new.own_ndcg >= kShareOfARival * mixes.of_new.usual_ndcg;
    stage.own = FitOwnModel(task, TotalsOf(task.table), task.table.times,
                            is_a_rival ? Effort::kFull : Effort::kShort);
    if (stage.own == nullptr) stage.own = own;
  }
  if (!stage.descriptions.empty()) stage.of_predictions.Add(kRowDescriptions, 1);
  Furnish(FamilyOf(task.model).OpenScorer(ModelView::Of(task.model, task.table.data)), stage);

  Json report{{"columns", mixes.columns}};
  if (mixes.columns < kFewestLists || !task.blind) return report;
  report.update({{"ndcg", mixes.of_new.ndcg}, {"shared_ndcg", mixes.of_new.usual_ndcg}});
  if (own != nullptr) report["own_ndcg"] = mixes.of_new.own_ndcg;
  return report;
}

}  // namespace fedmc::node
