#include "node/lists/list_index.h"

#include <algorithm>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "node/data/interactions.h"

namespace fedmc::node {

ListIndex::ListIndex(std::shared_ptr<const Scorer> scorer)
    : scorer_(std::move(scorer)),
      model_(scorer_->view().trained()),
      rows_(model_.row_ids.empty() ? model_.shared.u.rows() : model_.row_ids.size()),
      nodes_(model_.owners.empty() ? 1 : std::ranges::max(model_.owners) + 1) {}

const std::vector<bool>& ListIndex::OwnRows(uint32_t node) const {
  std::call_once(has_own_rows_, [this] {
    const ModelView trained = scorer_->view().AsTrained();
    own_rows_.assign(nodes_ + 1, std::vector<bool>(rows_));
    for (uint32_t k = 0; k < trained.columns(); ++k) {
      std::vector<bool>& own = own_rows_[trained.FitOf(k).owner];
      for (const uint32_t j : trained.EntriesOf(k).rows()) own[j] = own_rows_[nodes_][j] = true;
    }
  });
  return own_rows_[std::min<size_t>(node, nodes_)];
}

const RowSketch& ListIndex::sketch() const {
  std::call_once(has_sketch_, [this] { sketch_.emplace(model_.shared.u); });
  return sketch_.value();
}

// In a model of several nodes, a withheld row has the popularity that it has at them all.
std::vector<double> ListIndex::SharedPopularity() const {
  if (model_.shared.ranking.empty()) {
    const SparseColumns& entries = scorer_->view().WholeEntries();
    return PopularityOf(WeighInteractions(entries, MeasureInteractions(entries)), rows_);
  }
  std::vector<double> popularity = model_.shared.ranking.popularity;
  const std::vector<uint32_t>& withheld = model_.shared.withholding.rows;
  for (size_t place = rows_; place < popularity.size(); ++place)
    popularity[withheld[(place - rows_) % withheld.size()]] += popularity[place];
  popularity.resize(rows_);
  return popularity;
}

std::vector<double> ListIndex::RecentPopularity(uint32_t node) const {
  std::vector<double> total(rows_);
  for (uint32_t each = 0; each < nodes_; ++each) {
    if (node != kUnknownId && node != each) continue;
    const std::vector<double> counts = scorer_->lists()->RecentCounts(each);
    if (counts.empty()) return SharedPopularity();
    std::ranges::transform(total, counts, total.begin(), std::plus());
  }
  return total;
}

const std::vector<ScoredRow>& ListIndex::Popular(uint32_t node, Popularity whose) const {
  if (scorer_->lists() == nullptr) whose = Popularity::kShared;
  if (whose == Popularity::kShared) node = kUnknownId;
  const MutexLock lock(mutex_);
  const auto [place, is_new] = popular_.try_emplace({node, whose});
  std::vector<ScoredRow>& popular = place->second;
  if (!is_new) return popular;
  const std::vector<double> popularity =
      whose == Popularity::kShared ? SharedPopularity() : RecentPopularity(node);
  const double total = std::accumulate(popularity.begin(), popularity.end(), 0.0);
  for (uint32_t j = 0; j < popularity.size(); ++j)
    popular.push_back({j, popularity[j] * ReciprocalOrZero(total)});
  std::ranges::stable_sort(popular, std::greater(), &ScoredRow::score);
  return popular;
}

}  // namespace fedmc::node
