#include "node/model/contest.h"

#include <algorithm>
#include <cmath>

#include "common/base/log.h"

namespace fedmc::node {

bool ExceedBeyondChance(const std::vector<double>& losses, const std::vector<double>& others,
                        const std::vector<uint32_t>& groups) {
  constexpr double kClearErrors = 3;
  double total = 0;
  for (size_t i = 0; i < losses.size(); ++i) total += losses[i] - others[i];
  const double mean = total / static_cast<double>(losses.size());
  double squares = 0;
  double of_group = 0;
  for (size_t i = 0; i < losses.size(); ++i) {
    of_group += losses[i] - others[i] - mean;
    if (i + 1 >= groups.size() || groups[i + 1] != groups[i])
      squares += std::pow(std::exchange(of_group, 0), 2);
  }
  return total > kClearErrors * std::sqrt(squares);
}

Status MakeBlind(const Table& fitted, const ScorerOpener& open, Contestant& contestant) {
  if (contestant.is_blind) return OkStatus();
  Model& model = contestant.model;
  Table own = fitted;
  RETURN_IF_ERROR(AdoptCatalogue(model.row_ids, /*skip_unknown=*/true, own).status());
  const GatheredWarnings said_by_the_fit;
  const SparseColumns unread;
  ASSIGN_OR_RETURN(
      const auto grown,
      open(ModelView::Of(model, unread))
          ->FoldIn({own.column_ids, std::vector(own.column_ids.size(), kUnknownId), own.data,
                    [&](uint32_t j, uint32_t k) { return NameCell(own, j, k); }}));
  ColumnFits fits{Matrix(own.column_ids.size(), model.shared.width())};
  std::vector<uint32_t> empty;
  Matrix forecasts(model.forecasts.empty() ? 0 : fits.b.rows(), model.forecasts.columns());
  for (uint32_t k = 0; k < fits.b.rows(); ++k) {
    const uint32_t folded = model.b.rows() + k;
    const ColumnFit fit = grown->view().FitOf(folded);
    std::copy_n(fit.b, fits.b.columns(), fits.b.row(k).begin());
    if (fit.traits != nullptr) fits.traits.push_back(*fit.traits);
    if (!forecasts.empty())
      std::copy_n(fit.forecasts, forecasts.columns(), forecasts.row(k).begin());
    if (grown->view().IsEmpty(folded)) empty.push_back(k);
  }
  model.column_ids = std::move(own.column_ids);
  model.b = std::move(fits.b);
  model.forecasts = std::move(forecasts);
  model.traits = std::move(fits.traits);
  model.empty_columns = std::move(empty);
  return OkStatus();
}

}  // namespace fedmc::node
