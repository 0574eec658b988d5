#include "node/families/ranking/ranking_family.h"

#include <algorithm>
#include <cmath>

#include "node/data/interactions.h"
#include "node/families/ranking/held_out_lists.h"
#include "node/families/ranking/local_ranking.h"
#include "node/families/ranking/ranking_contest.h"
#include "node/families/ranking/ranking_objective.h"
#include "node/families/ranking/ranking_scorer.h"
#include "node/families/values/counts.h"
#include "node/lists/list_scores.h"
#include "node/lists/ranking_split.h"
#include "node/model/forgetting.h"
#include "node/screening/comparison.h"
#include "node/screening/level_agreement.h"

namespace fedmc::node {
namespace {

Sums SumWeights(const SparseColumns& data, const Table& table, const Request& request) {
  Sums sums = CountEntries(data, request);
  if (table.holds_out_latest) kLatestNodes.In(sums) = 1;
  for (size_t k = 0; k < data.columns(); ++k) {
    const auto [begin, end] = data.Column(k, request.split.solve);
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
      sums.rows(data.rows[e], 0) += data.values[e] / kWeightStep;
      sums.rows(data.rows[e], 1) += e >= begin && e < end ? data.values[e] / kWeightStep : 0;
    }
  }
  return sums;
}

std::vector<Finding> CompareInteractions(const Ids& row_ids, const SharedModel& shared,
                                         const SparseColumns& weights) {
  const std::vector<double> own = PopularityOf(weights, row_ids.size());
  std::vector<uint64_t> others;
  for (size_t j = 0; j < own.size(); ++j)
    others.push_back(static_cast<uint64_t>(
        std::ceil(std::clamp(shared.ranking.popularity[j] - own[j], 0.0, 1e18))));
  const auto warning = CompareRows(row_ids, weights.RowCounts(own.size()), others);
  if (weights.entries() == 0) return {};
  if (warning) return {{"few_shared_rows", *warning}};
  const auto levels = ComparePopularity(weights, shared.ranking.popularity, shared.columns);
  if (levels) return {{"other_levels", *levels}};
  return {};
}

}  // namespace

ModelKind RankingFamily::kind() const { return ModelKind::kRanking; }

bool RankingFamily::Answers(const Request& request) const {
  const SharedModel& model = request.model;
  if (request.Is<CountAsk, CensusAsk>()) return model.width() == 0;
  if (model.ranking.empty()) return false;
  if (request.Is<PowerAsk>()) return model.width() == 0;
  return request.Is<ListScoresAsk>() ||
         (request.Is<GradientAsk>() && !request.review() && model.width() > 0);
}

std::unique_ptr<ColumnObjective> RankingFamily::ObjectiveFor(const SharedModel& model) const {
  return RankingObjectiveOf(model);
}

StatusOr<Sums> RankingFamily::Answer(const Request& request, const Request& /*as_sent*/,
                                     Workspace& work) const {
  if (request.Is<CountAsk>()) return AnswerCount(request, work, /*of_values=*/false);
  const SparseColumns& weights = work.EntriesFor(request);
  if (request.Is<CensusAsk>()) return SumWeights(weights, work.entries.table(), request);
  if (!request.Is<ListScoresAsk>()) return work.kernel.Run(weights, request);
  if (request.split.test == PartRange{}) return ZeroSums(request);
  Matrix b;
  Sums sums = work.kernel.Run(weights, request, {.solved = &b});
  AddListScores(weights, request, std::move(b), work.threads, sums);
  return sums;
}

void RankingFamily::Fit(Workspace& work, Model& model) const {
  FinishRanking(TotalsOf(work.entries.table()), work.threads, model);
}

void RankingFamily::Unfit(Model& model) const {
  SharedModel& shared = model.shared;
  shared.withholding.Clear(shared.u);
  for (const uint32_t j : shared.withholding.rows) shared.ranking.popularity[j] = 0;
}

Json RankingFamily::Review(Workspace& work, Model& model) const {
  const RankingSplit split = SplitForRanking(work.entries.table(), model.seed);
  FinishRanking(split.fitted, work.threads, model);
  SparseColumns listed = split.fitted;
  DropFillingZeros(model.row_ids.size(), listed);
  const std::vector<ListScore> scores =
      ScoreLists(RecommenderOf(model, listed, {.rough = true}), split.hits, {}, work.threads);
  const ListScore mean = MeanOf(scores);
  return {{"run_id", model.run_id},
          {"columns", scores.size()},
          {"ndcg", mean.ndcg},
          {"popular_ndcg", mean.popular_ndcg}};
}

void RankingFamily::Forget(const SparseColumns& all, const SparseColumns& held_out,
                           Model& model) const {
  Ranking& ranking = model.shared.ranking;
  SparseColumns pulls = WeighInteractions(held_out, model.traits[0]);
  for (uint32_t k = 0; k < pulls.columns(); ++k) {
    for (uint64_t e = pulls.starts[k]; e < pulls.starts[k + 1]; ++e) {
      double& popularity = ranking.popularity[pulls.rows[e]];
      popularity = std::max(popularity - pulls.values[e], 0.0);
      pulls.values[e] *= 1 - model.PredictZ(pulls.rows[e], model.FitOf(k));
    }
  }
  std::vector<RowStiffness> rows;
  for (const double mass : ranking.RowMasses(model.shared.columns))
    rows.push_back({mass, ranking.ridge * mass});
  StepBack(all, pulls, rows, model);
  for (size_t j = 0; j < rows.size(); ++j) {
    if (ranking.popularity[j] == 0) std::ranges::fill(model.shared.u.row(j), 0);
  }
  // Fit counts the withheld rows' entries again.
  for (const uint32_t j : model.shared.withholding.rows) ranking.popularity[j] = 0;
}

std::vector<Finding> RankingFamily::CompareWithPeers(Workspace& work, const Model& model) const {
  // The values are each node's own affair, so only the rows are compared.
  const SharedModel& shared = model.shared;
  return CompareInteractions(model.row_ids, shared,
                             work.entries.For(shared.treatment, 1, shared.withholding));
}

StatusOr<std::optional<ModelScores>> RankingFamily::Compare(const Contest& contest) const {
  return ScoreRankings(contest);
}

QueryTraits RankingFamily::traits() const {
  return {
      .reads_interactions = true,
      .is_judged_by_lists = true,
      .lists_popular_rows = true,
      .note_on_predictions =
          "this model is for ranking: its numbers are scores, which only order a column's rows",
      .note_on_clipping =
          "this model is for ranking, so --clip acts on scores, which are not in the data's units"};
}

void RankingFamily::AdaptTrained(Table& table) const {
  if (table.earlier.entries() > 0) table.data = TotalsOf(table);
  DropFillingZeros(table.row_ids.size(), table.data);
}

Status RankingFamily::AdaptNew(const Model& model, Table& table) const {
  table.data = TotalsOf(table);
  table.earlier = {};
  // A few lines fill their own cells, and yet their zeros were meant.
  if (table.field_order.positions.empty()) DropFillingZeros(table.row_ids.size(), table.data);
  // Among ratings, a purchase is no rating of 1, but one like any other.
  if (table.field_order.valueless() && !model.field_order.valueless())
    std::ranges::fill(table.data.values, std::expm1(model.traits[0].level));
  table.field_order.adds_up = table.field_order.adds_up && model.field_order.adds_up;
  return OkStatus();
}

std::shared_ptr<const Scorer> RankingFamily::OpenScorer(ModelView view) const {
  return OpenRankingScorer(std::move(view));
}

}  // namespace fedmc::node
