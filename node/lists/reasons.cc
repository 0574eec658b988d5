#include "node/lists/reasons.h"

#include <algorithm>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "node/data/interactions.h"

namespace fedmc::node {

Reasons::Common Reasons::Prepare(const Model& model) {
  const SharedModel& shared = model.shared;
  const std::vector<double> weights = shared.ranking.CellWeights();
  Matrix weighted = shared.u;
  ScaleRows(weights, weighted);
  Matrix normal = InnerProducts(weighted, shared.u);
  const double ridge = shared.ranking.ridge * std::accumulate(weights.begin(), weights.end(), 0.0);
  for (size_t c = 0; c < normal.rows(); ++c) normal(c, c) += ridge;
  return {SymmetricPower(normal, -1)};
}

// A column's b is about `inverse_` times the weighted sum of its rows, so each adds a term to u .
// b.
Matrix Reasons::SharesInPredictions(uint32_t column, const std::vector<uint32_t>& rows) const {
  const ModelView& view = scorer_->view();
  const Model& model = view.trained();
  const ColumnFit fit = view.FitOf(column);
  const auto factors_of = [&](std::span<const uint32_t> some) {
    Matrix factors(some.size(), model.shared.width());
    for (size_t i = 0; i < some.size(); ++i)
      std::ranges::copy(model.shared.u.row(model.PlaceOf(some[i], fit)), factors.row(i).begin());
    return factors;
  };
  const ColumnEntries entries = view.EntriesOf(column);
  SparseColumns own;
  own.Append(entries.data, entries.range());
  const SparseColumns weights = WeighInteractions(own, *fit.traits);
  Matrix shares = Multiply(Multiply(factors_of(rows), inverse_), Transpose(factors_of(own.rows)));
  for (size_t i = 0; i < rows.size(); ++i) {
    const std::span<double> line = shares.row(i);
    for (size_t e = 0; e < line.size(); ++e)
      line[e] = std::max(line[e], 0.0) * ColumnEntries{weights, 0}.ValueAt(own.rows[e]).value_or(0);
    const double total = std::accumulate(line.begin(), line.end(), 0.0);
    for (double& share : line) share *= ReciprocalOrZero(total);
  }
  return shares;
}

void Reasons::Explain(uint32_t column, size_t count, RowList& list) const {
  list.reasons.assign(list.rows.size(), {});
  if (list.popular || list.rows.empty()) return;
  std::vector<uint32_t> rows;
  for (const ScoredRow& item : list.rows) rows.push_back(item.row);
  Matrix credits = SharesInPredictions(column, rows);
  const ModelView& view = scorer_->view();
  if (const ListScorer* own = scorer_->lists();
      own != nullptr && own->Orders(view.FitOf(column).owner, repeats_))
    own->Credit(column, rows, repeats_, credits);
  const std::span<const uint32_t> held = view.EntriesOf(column).rows();
  for (size_t i = 0; i < rows.size(); ++i) {
    TopRows top(count);
    for (size_t e = 0; e < held.size(); ++e) {
      if (credits(i, e) > 0) top.Offer({held[e], credits(i, e)});
    }
    for (const ScoredRow& item : std::move(top).Take()) list.reasons[i].push_back(item.row);
  }
}

}  // namespace fedmc::node
