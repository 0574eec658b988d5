#include "node/local/ingredients/column_residuals.h"

#include <algorithm>
#include <cmath>

namespace fedmc::node {

double ErrorOf(const Scorer& scorer, const QueryRow& row, uint32_t column, double value) {
  const Model& model = scorer.view().trained();
  const ColumnTraits units = model.UnitsAt(row.row, scorer.view().FitOf(column));
  if (units.spread <= 0) return 0;
  if (!model.value_range.empty())
    value = std::clamp(value, model.value_range[0], model.value_range[1]);
  return (model.shared.treatment.Transform(value) - units.level) / units.spread -
         scorer.PredictZ(row, column);
}

std::vector<double> ResidualsOf(const Scorer& scorer, uint32_t column, double cap) {
  const ColumnEntries entries = scorer.view().EntriesOf(column);
  std::vector<double> residuals;
  residuals.reserve(entries.range().size());
  for (uint64_t e = entries.range().begin; e < entries.range().end; ++e)
    residuals.push_back(std::clamp(
        ErrorOf(scorer, entries.data.rows[e], column, entries.data.values[e]), -cap, cap));
  return residuals;
}

double LatestTimeOf(const ColumnEntries& times, uint32_t row) {
  const std::span<const double> lines = times.data.ItemsOf(row, times.column);
  return lines.empty() ? NAN : lines.back();
}

ResidualsInTime::ResidualsInTime(const Scorer& scorer, uint32_t column, double cap) {
  const ColumnEntries times = scorer.view().TimesOf(column);
  if (times.range().size() == 0) return;
  const std::span<const uint32_t> rows = scorer.view().EntriesOf(column).rows();
  const std::vector<double> residuals = ResidualsOf(scorer, column, cap);
  for (size_t i = 0; i < rows.size(); ++i) {
    if (const double time = LatestTimeOf(times, rows[i]); !std::isnan(time))
      residuals_.emplace_back(time, residuals[i]);
  }
  std::ranges::sort(residuals_);
}

ByTimeScale ResidualsInTime::MeansAround(double when) const {
  constexpr size_t kEntriesToASide = 256;
  constexpr double kEntriesAtZero = 8;
  ByTimeScale sums{};
  if (std::isnan(when)) return sums;
  ByTimeScale masses{};
  const size_t middle =
      std::ranges::lower_bound(residuals_, std::pair(when, 0.0)) - residuals_.begin();
  const size_t end = std::min(middle + kEntriesToASide, residuals_.size());
  for (size_t i = middle - std::min(middle, kEntriesToASide); i < end; ++i) {
    const auto [time, residual] = residuals_[i];
    for (size_t s = 0; s < sums.size(); ++s) {
      const double nearness =
          kTimeScales[s].seconds / (kTimeScales[s].seconds + std::abs(time - when));
      masses[s] += nearness * nearness;
      sums[s] += nearness * nearness * residual;
    }
  }
  for (size_t s = 0; s < sums.size(); ++s) sums[s] /= masses[s] + kEntriesAtZero;
  return sums;
}

}  // namespace fedmc::node
