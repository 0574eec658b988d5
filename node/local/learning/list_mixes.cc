#include "node/local/learning/list_mixes.h"

#include <algorithm>
#include <cmath>

#include "node/local/learning/list_trial.h"

namespace fedmc::node {
namespace {

constexpr ListMix kOwnAlone{{0, 1}};
constexpr double kNegligibleShare = 0.01;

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
  return score.lead.Mean() - errors * score.lead.StandardError();
}

// A likelihood cares for all rows, and a list only for its top. So the likeliest mix stands only if
// its lists lead those of the `usual` one by so many standard `errors`. Otherwise the mix with the
// surest lead does, among some between the two.
ChosenMix Choose(const ListTrial& trial, const ListMix& usual, double errors, bool tries_own) {
  if (trial.columns() < kFewestLists) return {usual};
  const ListMix likeliest = Pruned(trial.Likeliest());
  std::vector<ListMix> mixes{usual, likeliest, Between(usual, likeliest, 1, 0),
                             Between(usual, likeliest, 0.5, 0.5),
                             Between(usual, likeliest, 0.5, 0)};
  if (tries_own) mixes.push_back(kOwnAlone);
  const std::vector<MixScore> scores = trial.Score(mixes);
  const auto sure_lead = [&](const MixScore& score) { return LeadBeyond(std::abs(errors), score); };
  const size_t best = LeadBeyond(errors, scores[1]) > 0
                          ? 1
                          : std::ranges::max_element(scores, {}, sure_lead) - scores.begin();
  return {mixes[best], scores[best].ndcg, scores[0].ndcg, tries_own ? scores.back().ndcg : 0};
}

// Where no later period shows what is taken again, a column's own rows come first.
ListMix HistoryFirst(const ListMix& of_new, double period) {
  constexpr double kShareOfTheRest = 0.05;
  ListMix history;
  history.shares[period > 0 ? kRecentHistory : kHistory] = 1;
  return Between(history, of_new, kShareOfTheRest, 0);
}

// A hit for each cell that has any of those lines.
SparseColumns CellsOf(const SparseColumns& lines) {
  SparseColumns cells = lines.FirstOfEachCell();
  std::ranges::fill(cells.values, 1);
  return cells;
}

// `usual` and `errors` are as in Choose.
Mixes LearnMixesAgainst(const ListMix& usual, double errors, const StageTask& task,
                        const Model& blind, const Model* own, const RankingSplit& split,
                        const LocalStage& stage) {
  const ModelView view = ModelView::Of(blind, split.fitted, &split.times);
  const ListIngredients source(view, 0, own, stage.descriptions, stage.period, {}, /*rough=*/true);
  const ListTrial trial(view, own, source, split.hits, /*repeats=*/false, task.threads);
  ChosenMix of_new = Choose(trial, usual, errors, own != nullptr);
  if (usual != kSharedAlone && trial.columns() >= kFewestLists)
    of_new.usual_ndcg = trial.Score({kSharedAlone})[0].ndcg;
  const SparseColumns later = CellsOf(split.later_times);
  // The usual mix is only a guess here, so the likeliest has the benefit of the doubt.
  const ChosenMix of_all =
      Choose(ListTrial(view, own, source, later, /*repeats=*/true, task.threads),
             HistoryFirst(of_new.mix, stage.period), -1, /*tries_own=*/false);
  return {of_new, of_all.mix, trial.columns()};
}

}  // namespace

// Under a hold-out by time a gain is to be expected, so less evidence will do.
Mixes LearnMixes(const StageTask& task, const Model& blind, const Model* own,
                 const RankingSplit& split, const LocalStage& stage) {
  return LearnMixesAgainst(kSharedAlone, split.later_times.entries() > 0 ? 1 : 2, task, blind, own,
                           split, stage);
}

Mixes LearnMixesAlone(const StageTask& task, const Model& own, const RankingSplit& split,
                      const LocalStage& stage) {
  Mixes mixes = LearnMixes(task, own, nullptr, split, stage);
  for (ListMix* mix : {&mixes.of_new.mix, &mixes.of_all}) {
    mix->shares[kOwnScore] = std::exchange(mix->shares[kSharedScore], 0);
    mix->powers[kOwnTotal] += std::exchange(mix->powers[kSharedCount], 0);
  }
  mixes.of_new.own_ndcg = std::exchange(mixes.of_new.usual_ndcg, 0);
  return mixes;
}

// Neither model has the better claim, so the likeliest mix of both has the benefit of the doubt.
Mixes LearnMixesFromOwn(const StageTask& task, const Model& blind, const Model& own,
                        const RankingSplit& split, const LocalStage& stage) {
  const Mixes alone = LearnMixesAlone(task, own, split, stage);
  if (alone.columns < kFewestLists) return LearnMixes(task, blind, &own, split, stage);
  return LearnMixesAgainst(alone.of_new.mix, -1, task, blind, &own, split, stage);
}

Mixes LearnMixesByProxy(const StageTask& task, const Model* own, const RankingSplit& split,
                        const LocalStage& stage) {
  // Without times, a mix mostly makes up for a weak model, which the shared one is not.
  if (own != nullptr && split.later_times.entries() > 0)
    return LearnMixes(task, *own, nullptr, split, stage);
  return {{kSharedAlone}, HistoryFirst(kSharedAlone, stage.period), 0};
}

std::optional<double> NdcgIfSpoilt(const StageTask& task, const Model& shared, const Model& own,
                                   const RankingSplit& split) {
  const ModelView view = ModelView::Of(shared, split.fitted);
  const ListIngredients source(view, 0, &own, {}, 0, {}, /*rough=*/true);
  // A spoilt model is far behind, which few lists show.
  constexpr size_t kListsToTell = 1000;
  const ListTrial trial(view, &own, source, split.hits, /*repeats=*/false, task.threads,
                        kListsToTell);
  if (trial.columns() < kFewestLists) return std::nullopt;
  const std::vector<MixScore> scores = trial.Score({kSharedAlone, kOwnAlone});
  return LeadBeyond(2, scores[1]) > 0 ? std::optional(scores[0].ndcg) : std::nullopt;
}

}  // namespace fedmc::node
