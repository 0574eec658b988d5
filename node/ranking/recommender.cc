#include "node/ranking/recommender.h"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "common/base/simd_clones.h"
#include "node/ranking/interactions.h"

namespace fedmc {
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

// Whether a column's predictions are in the order of u . b plus the row's offset.
bool FollowsProducts(const SharedModel& shared) {
  return shared.treatment.units == Side::kNone && !shared.IsTimed();
}

}  // namespace

Recommender::Recommender(const Model& model, const SparseColumns& entries,
                         std::vector<bool> allowed)
    : model_(model), entries_(entries), allowed_(std::move(allowed)) {
  const size_t rows = model.row_ids.empty() ? model.shared.u.rows() : model.row_ids.size();
  if (allowed_.empty()) allowed_.assign(rows, true);
  RankByPopularity();
  if (!FollowsProducts(model.shared)) return;
  const std::vector<bool> withheld = model.shared.withholding.Marks(rows);
  std::vector<uint32_t> shared_rows;
  std::vector<uint32_t> own_rows;
  for (uint32_t j = 0; j < rows; ++j) {
    if (allowed_[j]) (withheld[j] ? own_rows : shared_rows).push_back(j);
  }
  shared_panels_ = PanelsOf(std::move(shared_rows), kUnknownId);
  own_panels_.push_back(PanelsOf(own_rows, kUnknownId));
  for (uint32_t k = 0; k < model.owners.size(); ++k) {
    own_panels_.resize(std::max<size_t>(own_panels_.size(), OwnerOf(k) + 1));
    if (auto& panels = own_panels_[OwnerOf(k)]; panels.empty()) panels = PanelsOf(own_rows, k);
  }
}

std::vector<Recommender::Panel> Recommender::PanelsOf(std::vector<uint32_t> rows,
                                                      uint32_t column) const {
  std::vector<Panel> panels;
  for (size_t first = 0; first < rows.size(); first += kPanelRows) {
    const size_t count = std::min(kPanelRows, rows.size() - first);
    Panel& panel = panels.emplace_back(
        Panel{{&rows[first], &rows[first] + count}, Matrix(count, model_.shared.width())});
    for (size_t i = 0; i < count; ++i)
      std::ranges::copy(model_.shared.u.row(model_.PlaceOf(panel.rows[i], column)),
                        panel.factors.row(i).begin());
  }
  return panels;
}

// In a model of several nodes, a withheld row has the popularity that it has at them all.
void Recommender::RankByPopularity() {
  const size_t rows = allowed_.size();
  std::vector<double> popularity =
      model_.shared.IsRanking()
          ? model_.shared.ranking.popularity
          : PopularityOf(WeighInteractions(entries_, MeasureInteractions(entries_)), rows);
  const std::vector<uint32_t>& withheld = model_.shared.withholding.rows;
  const double total = std::accumulate(popularity.begin(), popularity.end(), 0.0);
  for (size_t place = rows; place < popularity.size(); ++place)
    popularity[withheld[(place - rows) % withheld.size()]] += popularity[place];
  for (uint32_t j = 0; j < rows; ++j) {
    if (allowed_[j]) popular_.push_back({j, popularity[j] * PerSpread(total)});
  }
  std::ranges::stable_sort(popular_, std::greater(), &ScoredRow::score);
}

// Columns that were folded in see the first node's rows.
uint32_t Recommender::OwnerOf(uint32_t column) const {
  return column < model_.owners.size() && !model_.shared.withholding.rows.empty()
             ? model_.owners[column]
             : 0;
}

bool Recommender::HasEntry(uint32_t row, uint32_t column) const {
  return column != kUnknownId && entries_.Find(row, column);
}

RowList Recommender::MostPopular(uint32_t column, size_t count) const {
  RowList list{{}, /*popular=*/true};
  for (size_t i = 0; i < popular_.size() && list.rows.size() < count; ++i) {
    if (!HasEntry(popular_[i].row, column)) list.rows.push_back(popular_[i]);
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
    for (size_t c = 0; c < shared.width(); ++c)
      factors(c, i) = c < shared.rank() ? model_.b(columns[i], c) : 1;
    thresholds[i] = -INFINITY;
  }
  std::vector<TopRows> tops(columns.size(), TopRows(count));
  for (const auto* panels : {&shared_panels_, &own_panels_[OwnerOf(columns[0])]}) {
    // Each column's first entry that is not above the row.
    std::array<uint64_t, kBlockColumns> next{};
    for (size_t i = 0; i < columns.size(); ++i) next[i] = entries_.starts[columns[i]];
    for (const Panel& panel : *panels) {
      const Matrix scores = Multiply(panel.factors, factors);
      for (size_t place = 0; place < panel.rows.size(); ++place) {
        const uint32_t row = panel.rows[place];
        for (uint64_t marks = Contenders(scores.row(place).data(), thresholds); marks != 0;
             marks &= marks - 1) {
          const size_t i = std::countr_zero(marks);
          const uint64_t end = entries_.starts[columns[i] + 1];
          while (next[i] < end && entries_.rows[next[i]] < row) ++next[i];
          if (next[i] < end && entries_.rows[next[i]] == row) continue;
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
  auto [next, end] = entries_.Column(column);
  for (uint32_t j = 0; j < allowed_.size(); ++j) {
    if (next < end && entries_.rows[next] == j) {
      ++next;
    } else if (allowed_[j]) {
      top.Offer({j, model_.Predict(j, column)});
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
    if (model_.shared.IsRanking() &&
        (columns[i] == kUnknownId || std::ranges::all_of(model_.b.row(columns[i]), is_zero))) {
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
    if (FollowsProducts(model_.shared)) tops = ByProducts(taken, count);
    for (size_t i = tops.size(); i < taken.size(); ++i)
      tops.push_back(ByPredictions(taken[i], count));
    for (size_t i = 0; i < taken.size(); ++i) {
      std::vector<ScoredRow>& rows = lists[places[i]].rows = std::move(tops[i]).Take();
      for (ScoredRow& item : rows) item.score = model_.Predict(item.row, taken[i]);
    }
  }
  return lists;
}

}  // namespace fedmc
