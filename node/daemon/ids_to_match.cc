#include "node/daemon/ids_to_match.h"

#include <algorithm>

#include "common/time/timeline.h"
#include "node/upkeep/own_row_places.h"
#include "node/variables/level_coding.h"

namespace fedmc::node {

StatusOr<Ids> IdsToMatch(v1::RowsRound::Spelling spelling, Table& table) {
  TimeReading reading = TimeReading::kNone;
  if (spelling != v1::RowsRound::VERBATIM) {
    ASSIGN_OR_RETURN(reading,
                     ChooseTimeReading(table.row_ids, spelling == v1::RowsRound::DATES_OR_NUMBERS,
                                       table.field_order.dates));
  }
  if (IsDated(reading)) table.field_order.dates = reading;
  const std::vector<double> times =
      GivesTimes(reading) ? TimesOf(table.row_ids, reading) : std::vector<double>();
  const std::vector<uint64_t> counts = table.data.RowCounts(table.row_ids.size());
  Ids ids;
  for (size_t j = 0; j < counts.size(); ++j) {
    if (counts[j] > 0)
      ids.push_back(times.empty() ? table.row_ids[j] : CommonSpelling(times[j], reading));
  }
  if (times.empty()) return WithLevelRows(table.field_order.codebook, std::move(ids));
  std::ranges::sort(ids);
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
  return ids;
}

}  // namespace fedmc::node
