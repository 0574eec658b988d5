#include "node/lists/ranking_split.h"

#include <algorithm>

#include "node/data/interactions.h"
#include "node/lists/list_scores.h"
#include "node/model/hold_out.h"
#include "node/screening/working_entries.h"

namespace fedmc::node {
namespace {

double LinesIn(const SparseColumns& times, uint32_t row, size_t column) {
  return static_cast<double>(times.ItemsOf(row, column).size());
}

// A total that counted them would foretell which rows are taken again.
void TakeOutLaterLines(RankingSplit& split) {
  SparseColumns& fitted = split.fitted;
  for (size_t k = 0; k < fitted.columns(); ++k) {
    for (uint64_t e = fitted.starts[k]; e < fitted.starts[k + 1]; ++e) {
      const double before = LinesIn(split.times, fitted.rows[e], k);
      if (before > 0)
        fitted.values[e] *= before / (before + LinesIn(split.later_times, fitted.rows[e], k));
    }
  }
}

}  // namespace

RankingSplit SplitForRanking(const Table& table, uint64_t seed) {
  Table totals{table.row_ids, table.column_ids, TotalsOf(table), {}};
  totals.times = table.times;
  totals.holds_out_latest = table.holds_out_latest;
  WorkingEntries entries(totals, seed);
  const SparseColumns& data = entries.For({}, kHoldOutParts);
  RankingSplit split{data.InParts(kFittedParts), data.InParts(kHeldOutPart),
                     AffordableHits(WeighInteractions(data, MeasureInteractions(data)),
                                    kHeldOutPart, table.row_ids.size())};
  const SparseColumns& times = table.times;
  const LatestEntries* latest = entries.Latest();
  const auto is_later = [&](size_t k, uint64_t e) {
    return latest != nullptr && latest->Covers(k, times.values[e]);
  };
  split.times = times.Filtered(
      [&](size_t k, uint64_t e) { return !is_later(k, e) && split.fitted.Find(times.rows[e], k); });
  if (latest == nullptr) return split;
  split.later_times = times.Filtered(is_later);
  if (table.field_order.adds_up) TakeOutLaterLines(split);
  return split;
}

}  // namespace fedmc::node
