#include "node/lists/list_scores.h"

#include <algorithm>
#include <cmath>

namespace fedmc::node {
namespace {

double Discount(size_t place) { return 1 / std::log2(static_cast<double>(place) + 2); }

// One column's hits.
class Hits {
 public:
  Hits(const SparseColumns& all, uint32_t column)
      : all_(all),
        column_(column),
        gains_(all.values.data() + all.starts[column], all.values.data() + all.starts[column + 1]) {
    std::ranges::sort(gains_, std::greater());
  }

  // The NDCG and the recall of the first `length` of `list`.
  std::pair<double, double> Score(const RowList& list, size_t length) const {
    double gained = 0;
    double found = 0;
    for (size_t place = 0; place < std::min(length, list.rows.size()); ++place) {
      if (const auto hit = all_.Find(list.rows[place].row, column_)) {
        gained += all_.values[*hit] * Discount(place);
        ++found;
      }
    }
    double ideal = 0;
    for (size_t place = 0; place < std::min(length, gains_.size()); ++place)
      ideal += gains_[place] * Discount(place);
    return {gained * ReciprocalOrZero(ideal), found / static_cast<double>(gains_.size())};
  }

 private:
  const SparseColumns& all_;
  uint32_t column_;
  std::vector<double> gains_;  // the largest first
};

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
  const std::vector<uint32_t> columns = FilledColumns(hits);
  recommender.ForEachList(
      columns, std::max(lengths.reported, lengths.compared), threads,
      [&](size_t i, const RowList& list) {
        const Hits own(hits, columns[i]);
        const auto [ndcg, recall] = own.Score(list, lengths.reported);
        const auto [popular_ndcg, popular_recall] =
            own.Score(recommender.MostPopular(columns[i], lengths.reported), lengths.reported);
        scores.push_back(
            {ndcg, recall, own.Score(list, lengths.compared).first, popular_ndcg, popular_recall});
        return true;
      });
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
