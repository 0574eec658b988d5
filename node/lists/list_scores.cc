#include "node/lists/list_scores.h"

#include <algorithm>
#include <cmath>

#include "node/lists/hits.h"

namespace fedmc::node {
namespace {

std::vector<uint32_t> FilledColumns(const SparseColumns& data) {
  std::vector<uint32_t> filled;
  for (uint32_t k = 0; k < data.columns(); ++k) {
    if (data.Column(k).size() > 0) filled.push_back(k);
  }
  return filled;
}

}  // namespace

std::vector<ListScore> ScoreLists(const Recommender& recommender, const SparseColumns& hits,
                                  ListLengths lengths, int threads) {
  std::vector<ListScore> scores;
  std::vector<std::pair<double, double>> of_recent;
  double lead_of_recent = 0;
  const std::vector<uint32_t> columns = FilledColumns(hits);
  recommender.ForEachList(
      columns, std::max(lengths.reported, lengths.compared), threads,
      [&](size_t i, const RowList& list) {
        const Hits own(hits, columns[i]);
        const auto of_popular = [&](Popularity whose) {
          return own.Score(recommender.MostPopular(columns[i], lengths.reported, whose).rows,
                           lengths.reported);
        };
        const auto [ndcg, recall] = own.Score(list.rows, lengths.reported);
        const auto [popular_ndcg, popular_recall] = of_popular(Popularity::kShared);
        lead_of_recent +=
            of_recent.emplace_back(of_popular(Popularity::kRecent)).first - popular_ndcg;
        scores.push_back({ndcg, recall, own.Score(list.rows, lengths.compared).first, popular_ndcg,
                          popular_recall});
        return true;
      });
  for (size_t i = 0; i < scores.size() && lead_of_recent > 0; ++i)
    std::tie(scores[i].popular_ndcg, scores[i].popular_recall) = of_recent[i];
  return scores;
}

ListScore MeanOf(const std::vector<ListScore>& scores) {
  ListScore mean;
  for (const auto member : {&ListScore::ndcg, &ListScore::recall, &ListScore::compared_ndcg,
                            &ListScore::popular_ndcg, &ListScore::popular_recall}) {
    for (const ListScore& score : scores) mean.*member += score.*member;
    mean.*member /= static_cast<double>(std::max<size_t>(scores.size(), 1));
  }
  return mean;
}

SparseColumns AffordableHits(const SparseColumns& weights, PartRange held_out, size_t rows) {
  // Scoring this many cells takes about as long as a few rounds over one entry.
  constexpr size_t kCellsForAnEntry = 256;
  constexpr size_t kCellsForAnyNode = size_t{1} << 26U;
  // More would not change a choice.
  constexpr size_t kEnoughColumns = 20'000;
  const SparseColumns hits = weights.InParts(held_out);
  const std::vector<uint32_t> filled = FilledColumns(hits);
  const size_t most = std::clamp<size_t>(
      std::max(kCellsForAnEntry * weights.entries(), kCellsForAnyNode) / rows, 1, kEnoughColumns);
  const size_t count = std::min(most, filled.size());
  std::vector<bool> scored(hits.columns());
  for (size_t i = 0; i < count; ++i) scored[filled[i * filled.size() / count]] = true;
  return hits.Filtered([&](size_t k, uint64_t /*entry*/) { return scored[k]; });
}

}  // namespace fedmc::node
