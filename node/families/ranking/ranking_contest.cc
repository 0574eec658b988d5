#include "node/families/ranking/ranking_contest.h"

#include <algorithm>

#include "node/data/interactions.h"
#include "node/families/ranking/ranking_scorer.h"
#include "node/lists/list_scores.h"
#include "node/lists/ranking_split.h"

namespace fedmc::node {
namespace {

// Of a model with other rows and columns than `table`. It gives an unknown column the most popular
// rows, and misses every hit in an unknown row.
std::vector<ListScore> ListScoresOf(Model model, const Table& table, SparseColumns listed,
                                    SparseColumns hits, int threads) {
  const std::vector<uint32_t> columns = IdIndex(model.column_ids).FindAll(table.column_ids);
  Matrix b(columns.size(), model.shared.width());
  std::vector<uint32_t> empty;
  for (uint32_t k = 0; k < columns.size(); ++k) {
    if (columns[k] == kUnknownId || std::ranges::binary_search(model.empty_columns, columns[k])) {
      empty.push_back(k);
    } else {
      std::ranges::copy(model.b.row(columns[k]), b.row(k).begin());
    }
  }
  model.b = std::move(b);
  model.empty_columns = std::move(empty);
  const std::vector<uint32_t> rows = IdIndex(model.row_ids).FindAll(table.row_ids);
  listed = listed.Filtered(
      [&](size_t /*column*/, uint64_t e) { return rows[listed.rows[e]] != kUnknownId; });
  for (SparseColumns* data : {&listed, &hits}) {
    for (uint32_t& j : data->rows) j = rows[j] != kUnknownId ? rows[j] : model.row_ids.size() + j;
    data->SortColumns();
  }
  return ScoreLists(RecommenderOf(model, listed, {}), hits, {.compared = kComparedListLength},
                    threads);
}

std::vector<double> Shortfalls(const std::vector<ListScore>& scores, double ListScore::*member) {
  std::vector<double> shortfalls;
  for (const ListScore& score : scores) shortfalls.push_back(1 - score.*member);
  return shortfalls;
}

}  // namespace

StatusOr<std::optional<ModelScores>> ScoreRankings(const Contest& contest) {
  Contestant& fresh = contest.fresh;
  Contestant* in_use = contest.in_use;
  const Table& table = contest.table;
  const RankingSplit split = SplitForRanking(table, fresh.model.seed);
  SparseColumns listed = split.fitted;
  DropFillingZeros(table.row_ids.size(), listed);
  const auto score = [&](Contestant& contestant) -> StatusOr<std::vector<ListScore>> {
    RETURN_IF_ERROR(MakeBlind({table.row_ids, table.column_ids, split.fitted, {}},
                              OpenRankingScorer, contestant));
    return ListScoresOf(std::move(contestant.model), table, listed, split.hits, contest.threads);
  };
  const auto loses_to_popular = [](const std::vector<ListScore>& lists) {
    return MeanOf(lists).ndcg < (1 - kClearShare) * MeanOf(lists).popular_ndcg &&
           ExceedBeyondChance(Shortfalls(lists, &ListScore::ndcg),
                              Shortfalls(lists, &ListScore::popular_ndcg));
  };
  ASSIGN_OR_RETURN(const std::vector<ListScore> now, score(fresh));
  if (now.size() < kFewestScores) return std::optional<ModelScores>();
  ModelScores scores{"NDCG@10", MeanOf(now).ndcg, MeanOf(now).popular_ndcg};
  scores.worse_than_baseline = loses_to_popular(now);
  if (in_use == nullptr) return std::optional(scores);
  ASSIGN_OR_RETURN(const std::vector<ListScore> then, score(*in_use));
  scores.in_use = MeanOf(then).ndcg;
  // Longer lists tell the two apart with less noise.
  scores.worse_than_in_use = scores.fresh < (1 - kClearShare) * MeanOf(then).ndcg &&
                             ExceedBeyondChance(Shortfalls(now, &ListScore::compared_ndcg),
                                                Shortfalls(then, &ListScore::compared_ndcg));
  scores.in_use_worse_than_baseline = loses_to_popular(then);
  return std::optional(scores);
}

}  // namespace fedmc::node
