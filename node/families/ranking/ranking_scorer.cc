#include "node/families/ranking/ranking_scorer.h"

#include <algorithm>

#include "node/data/interactions.h"
#include "node/families/ranking/ranking_objective.h"
#include "node/model/factor_scorer.h"

namespace fedmc::node {
namespace {

// The loss sums over all rows, so the other nodes' versions of the withheld ones must go.
Ranking AsSeenBy(const ColumnFit& column, const Model& model) {
  const Ranking& all = model.shared.ranking;
  Ranking seen = all;
  std::ranges::fill(seen.popularity, 0);
  for (uint32_t j = 0; j < model.row_ids.size(); ++j) {
    const uint32_t place = model.PlaceOf(j, column);
    seen.popularity[place] = all.popularity[place];
  }
  return seen;
}

class RankingScorer final : public FactorScorer {
 public:
  using FactorScorer::FactorScorer;

  StatusOr<std::unique_ptr<const Uncertainty>> OpenUncertainty(const SparseColumns& /*data*/,
                                                               PartRange /*parts*/) const override {
    return InputError("--interval needs a model of values; a ranking model has only scores");
  }

 private:
  std::shared_ptr<FactorScorer> Copy() const override {
    return std::make_shared<RankingScorer>(*this);
  }

  // New columns are weighed as the first is.
  StatusOr<std::vector<FoldedColumn>> Solve(const NewColumns& columns) const override {
    const ColumnFit sibling = view().FitOf(columns.numbers[0]);
    const ColumnTraits usual = sibling.traits != nullptr ? *sibling.traits : trained().traits[0];
    const SparseColumns weights = WeighInteractions(columns.data, usual);
    const uint32_t version = trained().shared.withholding.rows.empty() ? 0 : sibling.owner;
    ASSIGN_OR_RETURN(std::vector<FoldedColumn> solved,
                     SolveTreated(columns, weights, weights, version, [&] {
                       return RankingObjectiveWith(trained().shared, AsSeenBy(sibling, trained()));
                     }));
    for (FoldedColumn& column : solved) column.traits = usual;
    return solved;
  }
};

}  // namespace

std::shared_ptr<const Scorer> OpenRankingScorer(ModelView view) {
  return std::make_shared<RankingScorer>(std::move(view));
}

}  // namespace fedmc::node
