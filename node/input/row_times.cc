#include "node/input/row_times.h"

#include <algorithm>
#include <numeric>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/time/timeline.h"
#include "node/input/id_index.h"

namespace fedmc::node {
namespace {

// Dates that do not settle their own order have the catalogue's, if they are spelt as it is.
StatusOr<TimeReading> OwnReading(const Ids& catalogue, TimeReading reading,
                                 const std::vector<double>& times, TimeReading usual,
                                 const Table& table) {
  StatusOr<TimeReading> own =
      ReadingAgainst(table.row_ids, table.field_order.dates, usual, reading, times);
  if (own.ok() || !SettlesDates(reading)) return own;
  const std::vector<uint32_t> verbatim = IdIndex(catalogue).FindAll(table.row_ids);
  return std::ranges::count(verbatim, kUnknownId) == 0 ? reading : own;
}

// The catalogue, with `ids` at their `places`, and its other dates spelt like those.
Ids Respelt(Ids catalogue, const std::vector<double>& times, const Ids& ids,
            const std::vector<uint32_t>& places, TimeReading reading) {
  std::vector<bool> own(catalogue.size());
  const std::string* shortest = nullptr;  // it shows whether the file pads its numbers
  for (size_t i = 0; i < ids.size(); ++i) {
    if (places[i] == kUnknownId || own[places[i]]) continue;
    own[places[i]] = true;
    catalogue[places[i]] = ids[i];
    if (shortest == nullptr || ids[i].size() < shortest->size()) shortest = &ids[i];
  }
  for (size_t j = 0; j < catalogue.size() && IsDated(reading); ++j) {
    if (!own[j]) catalogue[j] = SpellLike(shortest != nullptr ? *shortest : "", reading, times[j]);
  }
  return catalogue;
}

// A repeated hour is ordinary. Many repeats mean that the ids are not the times that they seem.
Status KeepLastOfEachCell(Table& table) {
  constexpr size_t kEntriesForARepeat = 20;
  const SparseColumns& data = table.data;
  const auto is_last = [&](size_t k, uint64_t e) {
    return e + 1 == data.starts[k + 1] || data.rows[e + 1] != data.rows[e];
  };
  size_t repeats = 0;
  std::string first;
  for (size_t k = 0; k < data.columns(); ++k) {
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
      if (!is_last(k, e) && repeats++ == 0) first = NameCell(table, data.rows[e], k);
    }
  }
  if (repeats == 0) return OkStatus();
  if (repeats > std::max(data.columns(), data.entries() / kEntriesForARepeat)) {
    return InputError(
        "{} cells have several values under row ids that spell the same time, first {}; "
        "if those rows differ, pass --time off",
        repeats, first);
  }
  Warn("{} given again under another spelling of the same time, first {}; the later one is used",
       Count(repeats, "cell is", "cells are"), first);
  table.data = data.Filtered(is_last);
  const SparseColumns& earlier = table.earlier;
  table.earlier = earlier.Filtered([&](size_t k, uint64_t e) {
    return e + 1 == earlier.starts[k + 1] || earlier.rows[e + 1] != earlier.rows[e];
  });
  return OkStatus();
}

// Without repeats; and empty if what is left ascends.
void TidyFileOrder(Table& table) {
  std::vector<bool> listed(table.row_ids.size());
  std::erase_if(table.file_order, [&](uint32_t j) {
    const bool repeat = listed[j];
    listed[j] = true;
    return repeat;
  });
  if (std::ranges::is_sorted(table.file_order)) table.file_order = {};
}

}  // namespace

StatusOr<TimeReading> ReadingAgainst(const Ids& ids, TimeReading dates, TimeReading usual,
                                     TimeReading reading, std::span<const double> times) {
  if (!IsDated(reading)) return reading;
  if (SettlesDates(dates)) return dates;
  ASSIGN_OR_RETURN(const TimeReading own, SettleDates(ids, usual, times));
  if (SettlesDates(usual) && SettlesDates(own) && own != usual) {
    Warn(
        "the model's dates are {}, but some of these can only be {}, so all are read that way; "
        "--dates overrides that",
        NameOf(usual), NameOf(own));
  }
  return own;
}

StatusOr<uint64_t> AdoptTimes(const Ids& catalogue, TimeReading reading, bool skip_unknown,
                              Table& table, TimeReading usual) {
  const std::vector<double> times = TimesOf(catalogue, reading);
  table.field_order.time_reading = TimeReading::kNone;
  if (times.empty() || !Ascend(times)) return AdoptCatalogue(catalogue, skip_unknown, table);
  ASSIGN_OR_RETURN(const TimeReading own, OwnReading(catalogue, reading, times, usual, table));
  std::vector<uint32_t> places;
  if (own == TimeReading::kPlaces) places = IdIndex(catalogue).FindAll(table.row_ids);
  for (size_t i = places.size(); i < table.row_ids.size(); ++i) {
    const std::optional<double> time = TimeOf(table.row_ids[i], own);
    places.push_back(time ? PlaceOfTime(times, *time) : kUnknownId);
  }
  Ids respelt = Respelt(catalogue, times, table.row_ids, places, own);
  if (table.file_order.empty()) {
    table.file_order.resize(places.size());
    std::iota(table.file_order.begin(), table.file_order.end(), 0);
  }
  ASSIGN_OR_RETURN(const uint64_t skipped, AdoptPlaces(catalogue, places, skip_unknown, table));
  table.row_ids = std::move(respelt);
  table.field_order.time_reading = own;
  if (HasDecimalHours(own)) table.field_order.dates = own;  // a few queries may not show it
  RETURN_IF_ERROR(KeepLastOfEachCell(table));
  TidyFileOrder(table);
  return skipped;
}

}  // namespace fedmc::node
