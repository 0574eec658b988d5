#include "node/lists/recommender.h"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "common/base/simd_clones.h"
#include "node/data/interactions.h"

namespace fedmc::node {
namespace {

// The scores of a panel's rows in a block of columns stay in the second-level cache.
constexpr size_t kPanelRows = 512;
constexpr size_t kBlockColumns = 64;

using Thresholds = std::array<double, kBlockColumns>;

// A bit for each score that reaches its column's threshold.
FEDMC_SIMD_CLONES uint64_t Contenders(const double* scores, const Thresholds& thresholds) {
  uint64_t marks = 0;
#pragma omp simd reduction(| : marks)
  for (uint64_t i = 0; i < kBlockColumns; ++i)
    marks |= static_cast<uint64_t>(scores[i] >= thresholds[i]) << i;
  return marks;
}

}  // namespace

Recommender::Recommender(std::shared_ptr<const Scorer> scorer, std::vector<bool> allowed)
    : scorer_(std::move(scorer)),
      view_(scorer_->view()),
      model_(view_.trained()),
      knows_popularity_(!model_.shared.ranking.empty()),
      allowed_(std::move(allowed)) {
  const Model& model = model_;
  const size_t rows = model.row_ids.empty() ? model.shared.u.rows() : model.row_ids.size();
  if (allowed_.empty()) allowed_.assign(rows, true);
  if (!scorer_->FollowsProducts()) return;
  const std::vector<bool> withheld = model.shared.withholding.Marks(rows);
  std::vector<uint32_t> shared_rows;
  std::vector<uint32_t> own_rows;
  for (uint32_t j = 0; j < rows; ++j) {
    if (allowed_[j]) (withheld[j] ? own_rows : shared_rows).push_back(j);
  }
  shared_panels_ = PanelsOf(std::move(shared_rows), 0);
  const size_t later_versions =
      (model.shared.u.rows() - rows) / std::max<size_t>(model.shared.withholding.rows.size(), 1);
  for (uint32_t owner = 0; owner <= later_versions; ++owner)
    own_panels_.push_back(PanelsOf(own_rows, owner));
}

std::vector<Recommender::Panel> Recommender::PanelsOf(std::vector<uint32_t> rows,
                                                      uint32_t owner) const {
  std::vector<Panel> panels;
  for (size_t first = 0; first < rows.size(); first += kPanelRows) {
    const size_t count = std::min(kPanelRows, rows.size() - first);
    Panel& panel = panels.emplace_back(
        Panel{{&rows[first], &rows[first] + count}, Matrix(count, model_.shared.width())});
    for (size_t i = 0; i < count; ++i)
      std::ranges::copy(model_.shared.u.row(model_.PlaceOf(panel.rows[i], {.owner = owner})),
                        panel.factors.row(i).begin());
  }
  return panels;
}

// In a model of several nodes, a withheld row has the popularity that it has at them all.
void Recommender::RankByPopularity() const {
  const size_t rows = allowed_.size();
  std::vector<double> popularity = model_.shared.ranking.popularity;
  if (!knows_popularity_) {
    const SparseColumns& entries = view_.WholeEntries();
    popularity = PopularityOf(WeighInteractions(entries, MeasureInteractions(entries)), rows);
  }
  const std::vector<uint32_t>& withheld = model_.shared.withholding.rows;
  const double total = std::accumulate(popularity.begin(), popularity.end(), 0.0);
  for (size_t place = rows; place < popularity.size(); ++place)
    popularity[withheld[(place - rows) % withheld.size()]] += popularity[place];
  for (uint32_t j = 0; j < rows; ++j) {
    if (allowed_[j]) popular_.push_back({j, popularity[j] * ReciprocalOrZero(total)});
  }
  std::ranges::stable_sort(popular_, std::greater(), &ScoredRow::score);
}

const std::vector<ScoredRow>& Recommender::Popular() const {
  std::call_once(ranked_by_popularity_, [this] { RankByPopularity(); });
  return popular_;
}

// Columns that were folded in see the first node's rows.
uint32_t Recommender::OwnerOf(uint32_t column) const {
  return own_panels_.size() > 1 ? view_.FitOf(column).owner : 0;
}

bool Recommender::HasEntry(uint32_t row, uint32_t column) const {
  return column != kUnknownId && view_.EntriesOf(column).ValueAt(row);
}

RowList Recommender::MostPopular(uint32_t column, size_t count) const {
  RowList list{{}, /*popular=*/true};
  const std::vector<ScoredRow>& popular = Popular();
  for (size_t i = 0; i < popular.size() && list.rows.size() < count; ++i) {
    if (!HasEntry(popular[i].row, column)) list.rows.push_back(popular[i]);
  }
  return list;
}

std::vector<TopRows> Recommender::ByProducts(std::span<const uint32_t> columns,
                                             size_t count) const {
  const SharedModel& shared = model_.shared;
  Matrix factors(shared.width(), kBlockColumns);
  Thresholds thresholds;
  thresholds.fill(INFINITY);
  for (size_t i = 0; i < columns.size(); ++i) {
    const double* b = view_.FitOf(columns[i]).b;
    for (size_t c = 0; c < shared.width(); ++c) factors(c, i) = c < shared.rank() ? b[c] : 1;
    thresholds[i] = -INFINITY;
  }
  std::vector<TopRows> tops(columns.size(), TopRows(count));
  for (const auto* panels : {&shared_panels_, &own_panels_[OwnerOf(columns[0])]}) {
    // The rows of each column's entries, from the first that is not above the row.
    std::array<std::span<const uint32_t>, kBlockColumns> held{};
    for (size_t i = 0; i < columns.size(); ++i) held[i] = view_.EntriesOf(columns[i]).rows();
    for (const Panel& panel : *panels) {
      const Matrix scores = Multiply(panel.factors, factors);
      for (size_t place = 0; place < panel.rows.size(); ++place) {
        const uint32_t row = panel.rows[place];
        for (uint64_t marks = Contenders(scores.row(place).data(), thresholds); marks != 0;
             marks &= marks - 1) {
          const size_t i = std::countr_zero(marks);
          while (!held[i].empty() && held[i].front() < row) held[i] = held[i].subspan(1);
          if (!held[i].empty() && held[i].front() == row) continue;
          tops[i].Offer({row, scores(place, i)});
          thresholds[i] = tops[i].threshold();
        }
      }
    }
  }
  return tops;
}

TopRows Recommender::ByPredictions(uint32_t column, size_t count) const {
  TopRows top(count);
  std::span<const uint32_t> held = view_.EntriesOf(column).rows();
  for (uint32_t j = 0; j < allowed_.size(); ++j) {
    if (!held.empty() && held.front() == j) {
      held = held.subspan(1);
    } else if (allowed_[j]) {
      top.Offer({j, scorer_->Predict(j, column)});
    }
  }
  return top;
}

void Recommender::ForEachList(std::span<const uint32_t> columns, size_t count, int threads,
                              const std::function<bool(size_t, const RowList&)>& take) const {
  constexpr size_t kHeldRows = size_t{1} << 20U;
  const size_t batch = std::max<size_t>(kHeldRows / std::min(count, allowed_.size()), threads);
  for (size_t first = 0; first < columns.size(); first += batch) {
    const std::vector<RowList> lists =
        Lists(columns.subspan(first, std::min(batch, columns.size() - first)), count, threads);
    for (size_t i = 0; i < lists.size(); ++i) {
      if (!take(first + i, lists[i])) return;
    }
  }
}

std::vector<RowList> Recommender::Lists(std::span<const uint32_t> columns, size_t count,
                                        int threads) const {
  std::vector<RowList> lists(columns.size());
  std::vector<size_t> order;  // of those that the model knows, by owner
  for (size_t i = 0; i < columns.size(); ++i) {
    const auto is_zero = [](double cell) { return cell == 0; };
    if (knows_popularity_ &&
        (columns[i] == kUnknownId ||
         std::ranges::all_of(std::span(view_.FitOf(columns[i]).b, model_.shared.width()),
                             is_zero))) {
      lists[i] = MostPopular(columns[i], count);
    } else {
      order.push_back(i);
    }
  }
  const auto owner_at = [&](size_t i) { return OwnerOf(columns[i]); };
  std::ranges::stable_sort(order, {}, owner_at);
  std::vector<size_t> bounds;
  for (size_t i = 0; i < order.size(); ++i) {
    if (i == 0 || i - bounds.back() == kBlockColumns ||
        owner_at(order[i]) != owner_at(order[i - 1]))
      bounds.push_back(i);
  }
  const size_t blocks = bounds.size();
  bounds.push_back(order.size());

#pragma omp parallel for schedule(dynamic) num_threads(threads) if (blocks > 1)
  for (size_t block = 0; block < blocks; ++block) {
    const std::span places(order.data() + bounds[block], order.data() + bounds[block + 1]);
    std::vector<uint32_t> taken;
    for (const size_t i : places) taken.push_back(columns[i]);
    std::vector<TopRows> tops;
    if (scorer_->FollowsProducts()) tops = ByProducts(taken, count);
    for (size_t i = tops.size(); i < taken.size(); ++i)
      tops.push_back(ByPredictions(taken[i], count));
    for (size_t i = 0; i < taken.size(); ++i) {
      std::vector<ScoredRow>& rows = lists[places[i]].rows = std::move(tops[i]).Take();
      for (ScoredRow& item : rows) item.score = scorer_->Predict(item.row, taken[i]);
    }
  }
  return lists;
}

}  // namespace fedmc::node
