#include "node/lists/recommender.h"

#include <algorithm>

#include <numeric>

namespace fedmc::node {
namespace {

// The scores of a panel's rows in a block of columns stay in the second-level cache.
constexpr size_t kPanelRows = 1024;
constexpr size_t kBlockColumns = 60;
// With no more columns than this, reading U is most of the cost.
constexpr size_t kColumnsBySketch = 8;

}  // namespace

Recommender::Recommender(std::shared_ptr<const Scorer> scorer, ListRules rules,
                         std::shared_ptr<const ListIndex> index)
    : scorer_(std::move(scorer)),
      view_(scorer_->view()),
      model_(view_.trained()),
      knows_popularity_(!model_.shared.ranking.empty()),
      rules_(std::move(rules)),
      index_(index != nullptr ? std::move(index) : std::make_shared<ListIndex>(scorer_)) {
  if (rules_.allowed.empty()) rules_.allowed.assign(index_->rows(), true);
}

void Recommender::LayPanels() const {
  const Model& model = model_;
  const size_t rows = index_->rows();
  const std::vector<bool> withheld = model.shared.withholding.Marks(rows);
  std::vector<uint32_t> shared_rows;
  std::vector<uint32_t> own_rows;
  for (uint32_t j = 0; j < rows; ++j) {
    if (rules_.allowed[j]) (withheld[j] ? own_rows : shared_rows).push_back(j);
  }
  // The likeliest rows come first, so that few of the others are good enough to be offered.
  if (knows_popularity_)
    std::ranges::sort(shared_rows, std::greater(),
                      [&](uint32_t j) { return model.shared.ranking.popularity[j]; });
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
    Matrix factors(count, model_.shared.width());
    for (size_t i = 0; i < count; ++i)
      std::ranges::copy(model_.shared.u.row(model_.PlaceOf(rows[first + i], {.owner = owner})),
                        factors.row(i).begin());
    panels.push_back({{&rows[first], &rows[first] + count}, RowBlocks(factors, rules_.rough)});
  }
  return panels;
}

// Columns that were folded in count as the first node's.
uint32_t Recommender::NodeOf(uint32_t column) const {
  return column == kUnknownId ? kUnknownId : view_.FitOf(column).owner;
}

std::vector<bool> Recommender::RowsOffered(uint32_t node) const {
  std::vector<bool> offered = rules_.allowed;
  if (!rules_.own_rows) return offered;
  const std::vector<bool>& own = index_->OwnRows(node);
  for (size_t j = 0; j < offered.size(); ++j) offered[j] = offered[j] && own[j];
  return offered;
}

std::span<const uint32_t> Recommender::HeldBy(uint32_t column) const {
  if (column == kUnknownId || rules_.repeats) return {};
  return view_.EntriesOf(column).rows();
}

bool Recommender::Knows(uint32_t column) const {
  if (column == kUnknownId) return false;
  if (const ListScorer* own = scorer_->lists();
      own != nullptr && own->Orders(NodeOf(column), rules_.repeats))
    return std::ranges::any_of(view_.EntriesOf(column).values(),
                               [](double value) { return value > 0; });
  return std::ranges::any_of(std::span(view_.FitOf(column).b, model_.shared.width()),
                             [](double cell) { return cell != 0; });
}

bool Recommender::MayList(uint32_t row, uint32_t column) const {
  return rules_.allowed[row] && (!rules_.own_rows || index_->OwnRows(NodeOf(column))[row]) &&
         !std::ranges::binary_search(HeldBy(column), row);
}

RowList Recommender::MostPopular(uint32_t column, size_t count, Popularity whose) const {
  RowList list{{}, /*popular=*/true};
  const std::vector<ScoredRow>& popular = index_->Popular(NodeOf(column), whose);
  for (size_t i = 0; i < popular.size() && list.rows.size() < count; ++i) {
    if (MayList(popular[i].row, column)) list.rows.push_back(popular[i]);
  }
  return list;
}

TopRows Recommender::BySketch(uint32_t column, size_t count) const {
  const SharedModel& shared = model_.shared;
  const ColumnFit fit = view_.FitOf(column);
  std::vector<double> b(fit.b, fit.b + shared.rank());
  b.resize(shared.width(), 1);
  const std::vector<double> ceilings = index_->sketch().Ceilings(b);
  const std::vector<uint32_t>& withheld = shared.withholding.rows;
  const size_t rows = index_->rows();
  TopRows top(count);
  double threshold = -INFINITY;
  for (uint32_t place = 0; place < shared.u.rows(); ++place) {
    if (ceilings[place] < threshold) continue;
    const uint32_t row = place < rows ? place : withheld[(place - rows) % withheld.size()];
    if (!MayList(row, column) || model_.PlaceOf(row, fit) != place) continue;
    top.Offer({row, std::inner_product(b.begin(), b.end(), shared.u.row(place).begin(), 0.0)});
    threshold = top.threshold();
  }
  return top;
}

std::vector<TopRows> Recommender::ByProducts(std::span<const uint32_t> columns,
                                             size_t count) const {
  if (columns.size() <= kColumnsBySketch) {
    std::vector<TopRows> tops;
    for (const uint32_t column : columns) tops.push_back(BySketch(column, count));
    return tops;
  }
  std::call_once(has_panels_, [this] { LayPanels(); });
  const SharedModel& shared = model_.shared;
  Matrix factors(columns.size(), shared.width());
  std::vector<const double*> of_columns;
  for (size_t i = 0; i < columns.size(); ++i) {
    const double* b = view_.FitOf(columns[i]).b;
    for (size_t c = 0; c < shared.width(); ++c) factors(i, c) = c < shared.rank() ? b[c] : 1;
    of_columns.push_back(factors.row(i).data());
  }
  std::vector<TopRows> tops(columns.size(), TopRows(count));
  const uint32_t node = NodeOf(columns[0]);
  const std::vector<bool> offered = RowsOffered(node);
  for (const auto* panels : {&shared_panels_, &own_panels_[own_panels_.size() > 1 ? node : 0]}) {
    for (const Panel& panel : *panels) {
      const Matrix scores = panel.factors.Times(of_columns);
      for (size_t i = 0; i < columns.size(); ++i) {
        const std::span<const uint32_t> held = HeldBy(columns[i]);
        tops[i].OfferAll(
            scores.row(i).first(panel.rows.size()), [&](size_t place) { return panel.rows[place]; },
            [&](uint32_t j) { return offered[j] && !std::ranges::binary_search(held, j); });
      }
    }
  }
  return tops;
}

void Recommender::ForEachList(std::span<const uint32_t> columns, size_t count, int threads,
                              const std::function<bool(size_t, const RowList&)>& take) const {
  constexpr size_t kHeldRows = size_t{1} << 20U;
  const size_t batch =
      std::max<size_t>(kHeldRows / std::min(count, rules_.allowed.size()), threads);
  for (size_t first = 0; first < columns.size(); first += batch) {
    const std::vector<RowList> lists =
        Lists(columns.subspan(first, std::min(batch, columns.size() - first)), count, threads);
    for (size_t i = 0; i < lists.size(); ++i) {
      if (!take(first + i, lists[i])) return;
    }
  }
}

std::vector<std::vector<ScoredRow>> Recommender::ListBlock(std::span<const uint32_t> columns,
                                                           size_t count) const {
  std::vector<std::vector<ScoredRow>> lists(columns.size());
  const uint32_t node = NodeOf(columns[0]);
  const std::vector<bool> offered = RowsOffered(node);
  const auto list = [&](size_t i, auto score) {
    lists[i] = BestRows(offered, HeldBy(columns[i]), count, score);
  };
  if (const ListScorer* own = scorer_->lists();
      own != nullptr && own->Orders(node, rules_.repeats)) {
    own->Score(columns, rules_.repeats,
               [&](size_t i, std::span<const double> scores) { list(i, scores); });
  } else if (scorer_->FollowsProducts()) {
    std::vector<TopRows> tops = ByProducts(columns, count);
    for (size_t i = 0; i < columns.size(); ++i) {
      lists[i] = std::move(tops[i]).Take();
      if (rules_.rough) continue;
      for (ScoredRow& item : lists[i]) item.score = scorer_->Predict(item.row, columns[i]);
    }
  } else {
    for (size_t i = 0; i < columns.size(); ++i)
      list(i, [&](uint32_t j) { return scorer_->Predict(j, columns[i]); });
  }
  return lists;
}

std::vector<RowList> Recommender::Lists(std::span<const uint32_t> columns, size_t count,
                                        int threads) const {
  std::vector<RowList> lists(columns.size());
  std::vector<size_t> order;  // of those that the model knows, by owner
  for (size_t i = 0; i < columns.size(); ++i) {
    if (knows_popularity_ && !Knows(columns[i])) {
      lists[i] = MostPopular(columns[i], count, Popularity::kRecent);
    } else {
      order.push_back(i);
    }
  }
  const auto owner_at = [&](size_t i) { return NodeOf(columns[i]); };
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
    std::vector<std::vector<ScoredRow>> rows = ListBlock(taken, count);
    for (size_t i = 0; i < taken.size(); ++i) lists[places[i]].rows = std::move(rows[i]);
  }
  return lists;
}

}  // namespace fedmc::node
