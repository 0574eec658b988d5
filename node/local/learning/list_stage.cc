#include "node/local/learning/list_stage.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "node/data/interactions.h"
#include "node/data/latest_entries.h"
#include "node/families/families.h"
#include "node/lists/ranking_split.h"
#include "node/local/learning/furnish.h"
#include "node/local/learning/list_trial.h"
#include "node/local/learning/trial_models.h"

namespace fedmc::node {
namespace {

constexpr size_t kFewestLists = 10;
constexpr ListMix kSharedAlone{{1}};
constexpr ListMix kOwnAlone{{0, 1}};
// A short fit that scores this share of the shared model's NDCG may well pass it as a full one.
constexpr double kShareOfARival = 0.97;
constexpr double kNegligibleShare = 0.01;

struct Outcome {
  ListMix mix;
  double ndcg = 0;
  double usual_ndcg = 0;
  double own_ndcg = 0;
};

// Each ingredient costs time in every list.
ListMix Pruned(ListMix mix) {
  for (size_t i = 0; i < kHistory; ++i)
    mix.shares[i] = mix.shares[i] < kNegligibleShare ? 0 : mix.shares[i];
  return mix;
}

ListMix Between(const ListMix& from, const ListMix& to, double of_shares, double of_powers) {
  ListMix mix;
  for (size_t i = 0; i < kListIngredients; ++i)
    mix.shares[i] = std::lerp(from.shares[i], to.shares[i], of_shares);
  for (size_t i = 0; i < kRowCounts; ++i)
    mix.powers[i] = std::lerp(from.powers[i], to.powers[i], of_powers);
  return mix;
}

// Its lead over the first mix, less so many standard errors.
double LeadBeyond(double errors, const MixScore& score) {
  return score.lead.Mean() - errors * score.lead.Deviation() / std::sqrt(static_cast<double>(score.lead.count));
}

// A likelihood cares for all rows, and a list only for its top. So the likeliest mix stands only if its lists lead those of the `usual` one by so many standard `errors`. Otherwise the mix with the surest lead does, among some between the two.
Outcome Choose(const ListTrial& trial, const ListMix& usual, double errors, bool tries_own) {
  if (trial.columns() < kFewestLists) return {usual};
  const ListMix likeliest = Pruned(trial.Likeliest());
  std::vector<ListMix> mixes{usual, likeliest, Between(usual, likeliest, 1, 0), Between(usual, likeliest, 0.5, 0.5), Between(usual, likeliest, 0.5, 0)};
  if (tries_own) mixes.push_back(kOwnAlone);
  const std::vector<MixScore> scores = trial.Score(mixes);
  const auto sure_lead = [&](const MixScore& score) { return LeadBeyond(std::abs(errors), score); };
  const size_t best = LeadBeyond(errors, scores[1]) > 0 ? 1 : std::ranges::max_element(scores, {}, sure_lead) - scores.begin();
  return {mixes[best], scores[best].ndcg, scores[0].ndcg, tries_own ? scores.back().ndcg : 0};
}

// Where no later period shows what is taken again, a column's own rows come first.
ListMix HistoryFirst(const ListMix& of_new, double period) {
  constexpr double kShareOfTheRest = 0.05;
  ListMix history;
  history.shares[period > 0 ? kRecentHistory : kHistory] = 1;
  return Between(history, of_new, kShareOfTheRest, 0);
}

// Whatever the hits say, nothing else can order the rows that have no entries.
ListMix WithDescriptions(ListMix mix, IngredientSet available) {
  for (const ListIngredient kind : {kLikeAttributes, kLikeWords}) {
    if (available[kind]) mix.shares[kind] = std::max(mix.shares[kind], kNegligibleShare / 10);
  }
  return mix;
}

// A hit for each cell that has any of those lines.
SparseColumns CellsOf(const SparseColumns& lines) {
  SparseColumns cells = lines.Filtered([&](size_t k, uint64_t e) {
    return e == lines.starts[k] || lines.rows[e - 1] != lines.rows[e];
  });
  std::ranges::fill(cells.values, 1);
  return cells;
}

}  // namespace

Json LearnListStage(const StageTask& task, LocalStage& stage) {
  const size_t rows = task.model.row_ids.size();
  RankingSplit split = SplitForRanking(task.table, task.Seed());
  const std::optional<Model> forgotten =
      task.blind ? std::nullopt : std::optional(ModelWithout(task, split.fitted, split.held_out));
  const Model& blind = task.blind ? *task.blind : forgotten.value();
  const std::shared_ptr<const Model> own =
      task.has_peers ? FitOwnModel(task, split.fitted, split.times, Effort::kShort) : nullptr;
  DropFillingZeros(rows, split.fitted);
  stage.period = LengthOfLatestPeriod(task.table.times);
  const ModelView view = ModelView::Of(blind, split.fitted, &split.times);
  const ListIngredients source(view, 0, own.get(), stage.descriptions, stage.period);

  const ListTrial of_new(view, own.get(), source, split.hits, /*repeats=*/false, task.threads);
  // Under a hold-out by time a gain is to be expected, so less evidence will do.
const Outcome lists = Choose(of_new, kSharedAlone, split.later_times.entries() > 0 ? 1 : 2, own != nullptr);
  const SparseColumns later = CellsOf(split.later_times);
  // The usual mix is only a guess here, so the likeliest has the benefit of the doubt.
const Outcome repeats = Choose(ListTrial(view, own.get(), source, later, /*repeats=*/true, task.threads),
             HistoryFirst(lists.mix, stage.period), -1, /*tries_own=*/false);

  const auto named = [&](const ListMix& mix) {
    return WithDescriptions(mix, source.Available(false)).Named();
  };
  if (lists.mix.shares != kSharedAlone.shares || lists.mix.powers != kSharedAlone.powers ||
      !stage.descriptions.empty())
    stage.of_lists = named(lists.mix);
  stage.of_repeats = named(repeats.mix);
  if (stage.of_lists[kOwnModel] != 0 || stage.of_repeats[kOwnModel] != 0) {
    const Effort effort =
        lists.own_ndcg >= kShareOfARival * lists.usual_ndcg ? Effort::kFull : Effort::kShort;
    stage.own = FitOwnModel(task, TotalsOf(task.table), task.table.times, effort);
    if (stage.own == nullptr) stage.own = own;
  }
  if (!stage.descriptions.empty()) stage.of_predictions.Add(kRowDescriptions, 1);
  Furnish(FamilyOf(task.model).OpenScorer(ModelView::Of(task.model, task.table.data)), stage);

  Json report{{"columns", of_new.columns()}};
  if (of_new.columns() < kFewestLists) return report;
  report.update({{"ndcg", lists.ndcg}, {"shared_ndcg", lists.usual_ndcg}});
  if (own != nullptr) report["own_ndcg"] = lists.own_ndcg;
  return report;
}

}  // namespace fedmc::node
