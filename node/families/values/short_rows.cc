#include "node/families/values/short_rows.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "common/sums/spread_sums.h"
#include "node/screening/comparison.h"

namespace fedmc::node {

std::vector<uint32_t> MeasureShortRows(const SparseColumns& data, PartRange parts,
                                       SharedModel& shared) {
  Treatment& treatment = shared.treatment;
  std::map<uint32_t, ValueMoments> own;
  for (uint32_t j = 0; j < treatment.row_spreads.size(); ++j) {
    if (treatment.row_spreads[j] < 0) own[j] = {};
  }
  for (size_t k = 0; k < data.columns() && !own.empty(); ++k) {
    const auto [begin, end] = data.Column(k, parts);
    for (uint64_t e = begin; e < end; ++e) {
      if (treatment.row_spreads[data.rows[e]] < 0) own[data.rows[e]].Add(data.values[e]);
    }
  }
  std::vector<uint32_t> rows;
  for (const auto& [j, moments] : own) {
    rows.push_back(j);
    treatment.row_spreads[j] = shared.scale;
    if (moments.count == 0) continue;
    treatment.row_levels[j] = moments.Mean();
    // So few values understate their spread, and one shows only its order of magnitude.
    const double count = std::max(static_cast<double>(moments.count), 2.0);
    const double spread = moments.Deviation() * (count + 1) / (count - 1);
    treatment.row_spreads[j] =
        spread > 0 || static_cast<double>(moments.count) >= kFewestForConstant
            ? spread
            : std::abs(moments.Mean());
  }
  return rows;
}

}  // namespace fedmc::node
