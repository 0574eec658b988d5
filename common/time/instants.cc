#include "common/time/instants.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "absl/time/civil_time.h"
#include "common/base/text.h"
#include "common/time/date_fields.h"

namespace fedmc {
namespace {

constexpr absl::CivilSecond kEpoch(1970, 1, 1);
constexpr double kSecondsInADay = 86400;

// False if the reading cannot tell the day from the month.
bool Orient(TimeReading reading, DateFields& fields) {
  if (!fields.swappable || fields.day.value == fields.month.value) return true;
  if (reading == TimeReading::kMonthFirst) std::swap(fields.day, fields.month);
  return SettlesDates(reading);
}

std::optional<double> TimeOfFields(DateFields fields, TimeReading reading) {
  if (!Orient(reading, fields)) return std::nullopt;
  const absl::CivilDay day(fields.year.value, fields.month.value, fields.day.value);
  const int clock = 60 * (60 * fields.hour.value + fields.minute.value) + fields.second.value;
  if (day.month() != fields.month.value || day.day() != fields.day.value ||
      fields.minute.value > 59 || fields.second.value > 60 || clock > kSecondsInADay)
    return std::nullopt;
  return static_cast<double>(absl::CivilSecond(day) - kEpoch + clock - fields.zone_seconds) +
         fields.fraction;
}

// What one order of day and month makes of a file's dates.
struct Attempt {
  TimeReading reading;
  std::vector<double> times = {};  // in the file's order

  double Meetings(std::span<const double> known) const {
    return static_cast<double>(std::ranges::count_if(
        times, [&](double time) { return std::ranges::binary_search(known, time); }));
  }

  bool IsInOrder() const {
    return std::ranges::is_sorted(times) || std::ranges::is_sorted(times, std::greater());
  }

  // The longest step over the median one.
  double Unevenness() const {
    std::vector<double> sorted = times;
    std::ranges::sort(sorted);
    std::vector<double> steps;
    for (size_t i = 1; i < sorted.size(); ++i) {
      if (sorted[i] > sorted[i - 1]) steps.push_back(sorted[i] - sorted[i - 1]);
    }
    std::ranges::sort(steps);
    return steps.empty() ? 1 : steps.back() / steps[steps.size() / 2];
  }
};

}  // namespace

Option DateOrderOption(TimeReading* target) {
  return {"dates", "day-first|month-first",
          "How to read row ids such as 03/04/2024 (default: settled from all of them)",
          [target](const std::string& text) {
            if (text != "day-first" && text != "month-first")
              return InputError("must be day-first or month-first");
            *target = text == "day-first" ? TimeReading::kDayFirst : TimeReading::kMonthFirst;
            return OkStatus();
          }};
}

std::optional<double> TimeOf(std::string_view id, TimeReading reading) {
  constexpr double kLargestNumber = 1e30;
  if (reading == TimeReading::kNumbers) {
    const std::optional<double> number = ParseNumber<double>(id);
    return number && std::abs(*number) < kLargestNumber ? number : std::nullopt;
  }
  const std::optional<DateFields> fields = IsDated(reading) ? FindDateFields(id) : std::nullopt;
  return fields ? TimeOfFields(*fields, reading) : std::nullopt;
}

bool IsDate(std::string_view id) {
  return TimeOf(id, TimeReading::kDayFirst) || TimeOf(id, TimeReading::kMonthFirst);
}

StatusOr<TimeReading> SettleDates(const Ids& ids, TimeReading usual,
                                  std::span<const double> known) {
  // Read the wrong way round, a step of a day becomes one of a month.
  constexpr double kFarMoreEven = 4;
  Attempt day{TimeReading::kDayFirst};
  Attempt month{TimeReading::kMonthFirst};
  const std::string* doubtful = nullptr;
  bool dotted = true;
  bool several_days = false;
  std::optional<std::array<int, 3>> first_day;
  for (const std::string& id : ids) {
    const std::optional<DateFields> fields = FindDateFields(id);
    if (!fields || !fields->swappable) continue;
    for (Attempt* attempt : {&day, &month}) {
      if (const auto time = TimeOfFields(*fields, attempt->reading))
        attempt->times.push_back(*time);
    }
    if (doubtful == nullptr && fields->day.value != fields->month.value) doubtful = &id;
    dotted = dotted && fields->dotted;
    const std::array date{fields->year.value, fields->month.value, fields->day.value};
    if (!first_day) first_day = date;
    several_days = several_days || date != *first_day;
  }
  if (day.times.size() != month.times.size())
    return (day.times.size() > month.times.size() ? day : month).reading;
  if (SettlesDates(usual)) return usual;
  if (doubtful == nullptr || day.times.empty()) return TimeReading::kDates;
  if (const double lead = day.Meetings(known) - month.Meetings(known); lead != 0)
    return (lead > 0 ? day : month).reading;
  // Within one day, both readings give the same steps.
  if (dotted || (!several_days && known.empty())) return day.reading;
  if (day.IsInOrder() != month.IsInOrder()) return (day.IsInOrder() ? day : month).reading;
  const double ratio = month.Unevenness() / day.Unevenness();
  if (std::max(ratio, 1 / ratio) > kFarMoreEven) return (ratio > 1 ? day : month).reading;
  return InputError(
      "the row id {} could have the day or the month first, and the other dates do not settle it; "
      "pass --dates day-first or --dates month-first",
      Quote(*doubtful));
}

std::string SpellInIso(double time) {
  const double whole = std::floor(time);
  const std::string text = absl::FormatCivilTime(kEpoch + static_cast<int64_t>(whole));
  return time == whole ? text : text + fmt::format("{:.9f}", time - whole).substr(1);
}

std::string SpellLike(std::string_view example, TimeReading reading, double time) {
  std::optional<DateFields> fields = FindDateFields(example);
  if (!fields) return SpellInIso(time);
  if (fields->swappable && reading == TimeReading::kMonthFirst)
    std::swap(fields->day, fields->month);
  const absl::CivilSecond local =
      kEpoch + (static_cast<int64_t>(std::floor(time)) + fields->zone_seconds);
  const auto year = static_cast<int>(local.year());
  const size_t date_digits = std::min(fields->day.digits, fields->month.digits);
  struct Change {
    DateField field;
    int value;
    size_t digits;
  };
  std::array<Change, 6> changes{
      {{fields->year, fields->year.digits == 2 ? year % 100 : year, fields->year.digits},
       {fields->month, local.month(), fields->day.digits > 0 ? date_digits : fields->month.digits},
       {fields->day, local.day(), date_digits},
       {fields->hour, local.hour(), fields->hour.digits},
       {fields->minute, local.minute(), fields->minute.digits},
       {fields->second, local.second(), fields->second.digits}}};
  std::ranges::sort(changes, std::greater(), [](const Change& change) { return change.field.at; });
  std::string text(example);
  for (const auto& [field, value, digits] : changes) {
    if (field.digits > 0)
      text.replace(field.at, field.digits, fmt::format("{:0{}}", value, digits));
  }
  return TimeOf(text, reading) == time ? text : SpellInIso(time);
}

}  // namespace fedmc
