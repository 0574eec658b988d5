#include "cli/launch/shared_times.h"

#include <algorithm>
#include <iterator>

#include "common/time/timeline.h"
#include "node/input/id_index.h"

namespace fedmc::cli {
namespace {

// The times of the tables that are not `open`, ascending.
std::vector<double> SettledTimes(const std::vector<node::Table>& tables,
                                 const std::vector<size_t>& open) {
  std::vector<double> known;
  for (size_t i = 0; i < tables.size(); ++i) {
    if (std::ranges::count(open, i) > 0) continue;
    std::ranges::copy(TimesOf(tables[i].row_ids, tables[i].field_order.dates),
                      std::back_inserter(known));
  }
  std::ranges::sort(known);
  return known;
}

// The `open` tables go by the times of the others, or else by all the ids.
Status SettleByOthers(const std::vector<std::string>& files, const std::vector<size_t>& open,
                      std::vector<node::Table>& tables) {
  const std::vector<double> known = SettledTimes(tables, open);
  Ids all;
  for (const node::Table& table : tables)
    all.insert(all.end(), table.row_ids.begin(), table.row_ids.end());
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

StatusOr<bool> SettleEach(const JobOptions& job, const std::vector<std::string>& files,
                          std::vector<node::Table>& tables) {
  if (!job.may_use_time() || !std::ranges::all_of(tables, AreDates, &node::Table::row_ids))
    return false;
  std::vector<size_t> open;
  for (size_t i = 0; i < tables.size(); ++i) {
    const Ids& ids = tables[i].row_ids;
    TimeReading& dates = tables[i].field_order.dates;
    if (!SettlesDates(dates) && tables.size() > 1 && !SettleDates(ids).ok()) {
      open.push_back(i);
      continue;
    }
    const StatusOr<TimeReading> reading = ChooseTimeReading(ids, false, dates);
    if (!reading.ok()) return WithContext(reading.status(), files[i]);
    dates = *reading;
  }
  if (!open.empty()) RETURN_IF_ERROR(SettleByOthers(files, open, tables));
  return true;
}

StatusOr<SharedRows> JoinRowsOf(const JobOptions& job, const std::vector<std::string>& files,
                                std::vector<node::Table>& tables) {
  ASSIGN_OR_RETURN(const bool dated, SettleEach(job, files, tables));
  SharedRows rows;
  node::IdIndex ids;
  absl::flat_hash_map<double, uint32_t> instants;
  for (const node::Table& table : tables) {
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

}  // namespace fedmc::cli
