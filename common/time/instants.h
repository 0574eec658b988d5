// Row ids as times. docs/times.md lists the spellings.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "common/files/catalogue.h"
#include "common/options/option.h"

namespace fedmc {

// How ids give times. The numbers are stored and sent.
enum class TimeReading : int32_t {
  kNone = 0,
  kDates = 1,  // dates or times of day, in which no day and month could be swapped
  kDayFirst = 2,
  kMonthFirst = 3,
  kNumbers = 4,
  kPlaces = 5,        // a row's time is its place in the catalogue
  kYearFirst = 6,     // also if it has two digits
  kDayOfYear = 7,     // "2024 61 13.25": a year, a day of it and a decimal hour
  kDecimalHours = 8,  // as kDates, but 13.25 is a quarter past
};

inline bool HasDecimalHours(TimeReading reading) {
  return reading == TimeReading::kDayOfYear || reading == TimeReading::kDecimalHours;
}
inline bool SettlesDates(TimeReading reading) {
  return reading == TimeReading::kDayFirst || reading == TimeReading::kMonthFirst ||
         reading == TimeReading::kYearFirst || HasDecimalHours(reading);
}
inline bool IsDated(TimeReading reading) {
  return reading == TimeReading::kDates || SettlesDates(reading);
}

// As --dates spells one that SettlesDates.
std::string_view NameOf(TimeReading reading);
Option DateOrderOption(TimeReading* target);

// A date's is in seconds since 1970, and one with no zone counts as UTC. Empty if `id` is no time.
std::optional<double> TimeOf(std::string_view id, TimeReading reading);

// Whether it is a date or a time of day, under either order of day and month.
bool IsDate(std::string_view id);

// Whether some of `ids` can only be a year and a day of it, parted by spaces.
bool HasDaysOfYear(const Ids& ids);

// How to read the dates among `ids`: as the only order of day and month that suits them, as `usual`
// says, as puts most of them among the ascending times `known`, or as makes their steps even. The
// dates of one day are read day first if the file stands `alone`. Fails, naming --dates, if none of
// those settles it.
StatusOr<TimeReading> SettleDates(const Ids& ids, TimeReading usual = TimeReading::kNone,
                                  std::span<const double> known = {}, bool alone = false);

// `time` in the spelling and the zone of the date `example`, or in ISO 8601 if that cannot hold it.
std::string SpellLike(std::string_view example, TimeReading reading, double time);
std::string SpellInIso(double time);

}  // namespace fedmc
