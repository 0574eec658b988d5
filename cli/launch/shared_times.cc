#include "cli/launch/shared_times.h"

#include <algorithm>

#include "common/time/timeline.h"
#include "node/input/id_index.h"

namespace fedmc {
namespace {

// A file that does not settle its own dates goes by the times of those that do, or by all the ids.
Status SettleEach(const std::vector<std::string>& files, std::vector<Table>& tables) {
  std::vector<double> known;
  std::vector<size_t> open;
  Ids all;
  for (size_t i = 0; i < tables.size(); ++i) {
    Table& table = tables[i];
    all.insert(all.end(), table.row_ids.begin(), table.row_ids.end());
    if (!SettlesDates(table.field_order.dates) && tables.size() > 1 &&
        !SettleDates(table.row_ids).ok()) {
      open.push_back(i);
      continue;
    }
    const StatusOr<TimeReading> reading =
        ChooseTimeReading(table.row_ids, false, table.field_order.dates);
    if (!reading.ok()) return WithContext(reading.status(), files[i]);
    table.field_order.dates = *reading;
    std::ranges::copy(TimesOf(table.row_ids, *reading), std::back_inserter(known));
  }
  std::ranges::sort(known);
  for (const size_t i : open) {
    StatusOr<TimeReading> reading = SettleDates(tables[i].row_ids, TimeReading::kNone, known);
    if (!reading.ok() && known.empty())
      reading = SettleDates(all, TimeReading::kNone, {}, /*alone=*/true);
    if (!reading.ok()) return WithContext(reading.status(), files[i]);
    tables[i].field_order.dates = *reading;
  }
  return OkStatus();
}

}  // namespace

StatusOr<SharedRows> JoinRowsOf(const JobOptions& job, const std::vector<std::string>& files,
                                std::vector<Table>& tables) {
  const bool dated = job.may_use_time() && std::ranges::all_of(tables, AreDates, &Table::row_ids);
  if (dated) RETURN_IF_ERROR(SettleEach(files, tables));
  SharedRows rows;
  IdIndex ids;
  absl::flat_hash_map<double, uint32_t> instants;
  for (const Table& table : tables) {
    const TimeReading dates = dated ? table.field_order.dates : TimeReading::kNone;
    if (SettlesDates(dates) && !SettlesDates(rows.dates)) rows.dates = dates;
    // One catalogue cannot have both orders of day and month.
    const bool respell = SettlesDates(dates) && dates != rows.dates;
    std::vector<uint32_t>& places = rows.places.emplace_back();
    for (const std::string& id : table.row_ids) {
      const std::optional<double> time = TimeOf(id, dates);
      const uint32_t place = ids.Add(time && respell ? SpellInIso(*time) : id);
      places.push_back(time ? instants.try_emplace(*time, place).first->second : place);
    }
  }
  rows.catalogue = std::move(ids).TakeIds();
  return rows;
}

}  // namespace fedmc
