// The part of StagedScorer that orders lists.
#include "node/local/staged_scorer.h"

namespace fedmc::node {

ListMix StagedScorer::Lists::MixOf(uint32_t owner, bool repeats) const {
  const LocalStage& stage = *scorer_.nodes_[owner].stage;
  return ListMix::From(repeats ? stage.of_repeats : stage.of_lists);
}

const StagedScorer::Derived& StagedScorer::Lists::ReadyFor(uint32_t owner) const {
  const NodeStage& node = scorer_.nodes_[owner];
  Derived& derived = *node.derived;
  std::call_once(derived.has_ingredients, [&] {
    const LocalStage& stage = *node.stage;
    const ListIngredients& ingredients = derived.ingredients.emplace(
        scorer_.view().AsTrained(), owner, stage.own.get(), stage.descriptions, stage.period,
        stage.peers_trend, /*rough=*/false);
    for (const bool repeats : {false, true})
      derived.boosts[repeats ? 1 : 0] = MixOf(owner, repeats).Boosts(ingredients.log_counts());
  });
  return derived;
}

ColumnHistory StagedScorer::Lists::HistoryOf(uint32_t column) const {
  const ModelView& view = scorer_.view();
  const Scorer* own = scorer_.NodeOf(column).own.get();
  return {view.FitOf(column),
          own != nullptr ? own->view().FitOf(scorer_.PlaceOf(column)) : ColumnFit(),
          view.EntriesOf(column), view.TimesOf(column)};
}

bool StagedScorer::Lists::Orders(uint32_t owner, bool repeats) const {
  const LocalStage& stage = *scorer_.nodes_[owner].stage;
  return !(repeats ? stage.of_repeats : stage.of_lists).empty();
}

void StagedScorer::Lists::Score(
    std::span<const uint32_t> columns, bool repeats,
    const std::function<void(size_t, std::span<const double>)>& take) const {
  const uint32_t owner = scorer_.view().FitOf(columns[0]).owner;
  const Derived& derived = ReadyFor(owner);
  const ListMix mix = MixOf(owner, repeats);
  const std::vector<double>& boosts = derived.boosts[repeats ? 1 : 0];
  std::vector<ColumnHistory> histories;
  for (const uint32_t k : columns) histories.push_back(HistoryOf(k));
  std::vector<double> scores(boosts.size());
  derived.ingredients.value().Compute(histories, IngredientsOf(mix), repeats,
                                      [&](size_t i, const Matrix& ingredients) {
                                        mix.Score(ingredients, boosts, scores);
                                        take(i, scores);
                                      });
}

void StagedScorer::Lists::Credit(uint32_t column, std::span<const uint32_t> rows, bool repeats,
                                 Matrix& credits) const {
  const ColumnHistory history = HistoryOf(column);
  const ListIngredients& source = ReadyFor(history.shared.owner).ingredients.value();
  const ListMix mix = MixOf(history.shared.owner, repeats);
  source.Compute({&history, 1}, IngredientsOf(mix), repeats,
                 [&](size_t /*place*/, const Matrix& ingredients) {
                   for (size_t i = 0; i < rows.size(); ++i) {
                     for (double& credit : credits.row(i))
                       credit *= mix.shares[kSharedScore] * ingredients(kSharedScore, rows[i]);
                     for (size_t kind = kSharedScore + 1; kind < kListIngredients; ++kind) {
                       const double part = mix.shares[kind] * ingredients(kind, rows[i]);
                       if (part == 0) continue;
                       const std::vector<double> shares =
                           source.SharesIn(static_cast<ListIngredient>(kind), history, rows[i]);
                       for (size_t e = 0; e < shares.size(); ++e) credits(i, e) += part * shares[e];
                     }
                   }
                 });
}

std::vector<double> StagedScorer::Lists::RecentCounts(uint32_t owner) const {
  if (!Orders(owner, /*repeats=*/true)) return {};
  return ReadyFor(owner).ingredients.value().recent_counts();
}

}  // namespace fedmc::node
