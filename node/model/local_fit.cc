#include "node/model/local_fit.h"

#include <algorithm>
#include <cmath>

#include "node/model/own_rows.h"
#include "node/model/short_rows.h"

namespace fedmc {
namespace {

// Those with no entry here and, as far as `shared` shows, none that another node has shared.
std::vector<uint32_t> EmptyRows(const SharedModel& shared, const SparseColumns& own) {
  // No gradient ever moves such a row, but orthonormalising leaves rounding errors in it.
  constexpr double kRounding = 1e-12;
  double peak = 0;
  for (const double cell : shared.u.cells()) peak = std::max(peak, std::abs(cell));
  const auto is_zero = [&](double cell) { return std::abs(cell) <= kRounding * peak; };
  const std::vector<uint64_t> counts = own.RowCounts(shared.u.rows());
  std::vector<uint32_t> empty;
  for (uint32_t j = 0; j < counts.size(); ++j) {
    if (counts[j] == 0 && (shared.variance_rule ? shared.variance_rule->counts[j] == 0
                                                : std::ranges::all_of(shared.u.row(j), is_zero)))
      empty.push_back(j);
  }
  return empty;
}

}  // namespace

void FinishLocally(const SparseColumns& data, Model& model) {
  if (model.shared.IsTimed()) {
    AddSeries(data, model);
    model.shared.timing.doubt = {};
  } else {
    const std::vector<uint32_t> empty = EmptyRows(model.shared, data);
    std::vector<uint32_t> unfitted = MeasureShortRows(data, {0, 1}, model.shared);
    // A withheld row is fitted here, in the units that it has just been given.
    std::erase_if(unfitted, [&](uint32_t j) {
      return std::ranges::binary_search(model.shared.withholding.rows, j);
    });
    std::ranges::set_union(empty, unfitted, std::back_inserter(model.empty_rows));
    FitOwnRows(data, model);
  }
  model.empty_columns = data.EmptyColumns();
  model.non_negative = std::ranges::all_of(data.values, [](double value) { return value >= 0; });
}

}  // namespace fedmc
