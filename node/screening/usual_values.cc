#include "node/screening/usual_values.h"

#include <algorithm>
#include <cmath>
#include "common/model/level_rows.h"
#include "common/model/mixture.h"
#include "common/sums/spread_sums.h"
#include "node/data/majority.h"

namespace fedmc::node {

std::vector<double> UsualValues(const SparseColumns& data, const Table& table,
                                const std::vector<uint32_t>& levels, bool of_values) {
  const size_t rows = table.row_ids.size();
  const bool of_records =
      of_values && table.field_order.transposed && rows <= kMostTableRows && !HoldsOnlyOnes(table);
  std::vector<double> usual(rows, of_records ? 0 : NAN);
  std::vector<std::vector<double>> values(of_records ? rows : 0);
  for (uint64_t e = 0; e < data.entries() && of_records; ++e)
    values[data.rows[e]].push_back(data.values[e]);
  for (uint32_t j = 0; j < rows; ++j) {
    if (IsLevelRow(levels, j)) {
      usual[j] = 0;
    } else if (of_records && static_cast<double>(values[j].size()) >= kFewestForSpread) {
      usual[j] = MajorityOf(values[j]).value_or(0);
    }
  }
  return usual;
}

}  // namespace fedmc::node
