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

constexpr std::array kOrders{TimeReading::kDayFirst, TimeReading::kMonthFirst,
                             TimeReading::kYearFirst};
constexpr std::array<std::pair<TimeReading, std::string_view>, 5> kReadingNames{
    {{TimeReading::kDayFirst, "day-first"},
     {TimeReading::kMonthFirst, "month-first"},
     {TimeReading::kYearFirst, "year-first"},
     {TimeReading::kDayOfYear, "day-of-year"},
     {TimeReading::kDecimalHours, "decimal-hours"}}};

DateHabits HabitsOf(TimeReading reading) {
  return {HasDecimalHours(reading), reading == TimeReading::kDayOfYear};
}

// False if the reading cannot tell the fields apart.
bool Orient(TimeReading reading, DateFields& fields) {
  if (!fields.swappable) return true;
  if (reading == TimeReading::kYearFirst) {
    std::swap(fields.day, fields.year);
    fields.year.value = FullYear(fields.year.value);
    fields.day.value %= 100;
    return fields.day.digits == 2 && fields.year.digits == 2;
  }
  if (reading == TimeReading::kMonthFirst) std::swap(fields.day, fields.month);
  return std::ranges::count(kOrders, reading) > 0 || fields.day.value == fields.month.value;
}

std::optional<double> TimeOfFields(DateFields fields, TimeReading reading) {
  if (!Orient(reading, fields)) return std::nullopt;
  const absl::CivilDay day(fields.year.value, fields.month.value, fields.day.value);
  const std::optional<int> clock = SecondsIntoUtcDay(fields);
  if (day.month() != fields.month.value || day.day() != fields.day.value || !clock)
    return std::nullopt;
  return static_cast<double>(absl::CivilSecond(day) - kEpoch + *clock) + fields.fraction;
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

// Read the wrong way round, a step of a day becomes one of a month or of a year.
bool IsFarBetter(const Attempt& one, const Attempt& other) {
  constexpr double kFarMoreEven = 4;
  if (one.times.size() != other.times.size()) return one.times.size() > other.times.size();
  if (one.IsInOrder() != other.IsInOrder()) return one.IsInOrder();
  return kFarMoreEven * one.Unevenness() < other.Unevenness();
}

// A few dates meet the known times by chance under either reading.
bool MeetsFarMore(const Attempt& one, const Attempt& other, std::span<const double> known) {
  const double meetings = one.Meetings(known);
  return 2 * meetings > static_cast<double>(std::min(one.times.size(), known.size())) &&
         meetings > 2 * other.Meetings(known);
}

// Whether a file's hours have fractions: some can be nothing else, or its only minutes would be 25
// and 50.
class HourSurvey {
 public:
  void Add(const DateFields& fields) {
    proven_ = proven_ || fields.decimal_hour;
    if (!fields.dotted_minute) return;
    has_halves_ = has_halves_ || fields.minute.value == 50;
    has_minutes_ = has_minutes_ || fields.minute.value % 25 != 0;
  }
  bool AreDecimal() const { return proven_ || (has_halves_ && !has_minutes_); }

 private:
  bool proven_ = false;
  bool has_halves_ = false;
  bool has_minutes_ = false;
};

// The dates of a file that start with two short numbers.
struct Survey {
  explicit Survey(const Ids& ids) {
    std::optional<std::array<int, 3>> first_day;
    for (const std::string& id : ids) {
      const std::optional<DateFields> fields = FindDateFields(id);
      if (fields) hours.Add(*fields);
      if (!fields || !fields->swappable) continue;
      for (Attempt* attempt : {&day, &month, &year}) {
        if (const auto time = TimeOfFields(*fields, attempt->reading))
          attempt->times.push_back(*time);
      }
      if (doubtful == nullptr && fields->day.value != fields->month.value) doubtful = &id;
      dotted = dotted && fields->dotted;
      const std::array date{fields->year.value, fields->month.value, fields->day.value};
      if (!first_day) first_day = date;
      several_days = several_days || date != *first_day;
    }
  }

  Attempt day{TimeReading::kDayFirst};
  Attempt month{TimeReading::kMonthFirst};
  Attempt year{TimeReading::kYearFirst};
  const std::string* doubtful = nullptr;  // the first whose two numbers differ
  bool dotted = true;
  bool several_days = false;
  HourSurvey hours;
};

}  // namespace

std::string_view NameOf(TimeReading reading) {
  for (const auto& [named, name] : kReadingNames) {
    if (named == reading) return name;
  }
  return "year-first";
}

Option DateOrderOption(TimeReading* target) {
  return {"dates", "day-first|month-first|year-first|day-of-year|decimal-hours",
          "How to read dates such as 03/04/24 (default: inferred from all the dates)",
          [target](const std::string& text) {
            for (const auto& [reading, name] : kReadingNames) {
              if (name != text) continue;
              *target = reading;
              return OkStatus();
            }
            return InputError(
                "must be day-first, month-first or year-first; or day-of-year or decimal-hours");
          }};
}

std::optional<double> TimeOf(std::string_view id, TimeReading reading) {
  constexpr double kLargestNumber = 1e30;
  if (reading == TimeReading::kNumbers) {
    const std::optional<double> number = ParseNumber<double>(id);
    return number && std::abs(*number) < kLargestNumber ? number : std::nullopt;
  }
  const std::optional<DateFields> fields =
      IsDated(reading) ? FindDateFields(id, HabitsOf(reading)) : std::nullopt;
  return fields ? TimeOfFields(*fields, reading) : std::nullopt;
}

bool IsDate(std::string_view id) {
  return std::ranges::any_of(kOrders,
                             [&](TimeReading order) { return TimeOf(id, order).has_value(); });
}

bool HasDaysOfYear(const Ids& ids) {
  constexpr int kMostWeeks = 53;
  return std::ranges::any_of(ids, [](const std::string& id) {
    if (id.size() < 6 || id[4] != ' ' || IsDate(id) || !TimeOf(id, TimeReading::kDayOfYear))
      return false;
    return ParseNumber<int>(std::string_view(id).substr(5)).value_or(kMostWeeks + 1) > kMostWeeks;
  });
}

StatusOr<TimeReading> SettleDates(const Ids& ids, TimeReading usual, std::span<const double> known,
                                  bool alone) {
  if (HasDaysOfYear(ids)) return TimeReading::kDayOfYear;
  const Survey survey(ids);
  const auto& [day, month, year, doubtful, dotted, several_days, hours] = survey;
  const size_t most = std::max({day.times.size(), month.times.size(), year.times.size()});
  if (most == 0 && HasDecimalHours(usual)) return usual;
  if (most == 0 && hours.AreDecimal()) return TimeReading::kDecimalHours;
  for (const Attempt* attempt : {&day, &month, &year}) {
    if (attempt->reading == usual && attempt->times.size() == most) return usual;
  }
  // A short year seldom comes first, so it must prove that against both other readings.
  if (year.IsInOrder() && IsFarBetter(year, day) && IsFarBetter(year, month)) return year.reading;
  if (day.times.size() != month.times.size())
    return (day.times.size() > month.times.size() ? day : month).reading;
  if (doubtful == nullptr || day.times.empty()) return TimeReading::kDates;
  if (MeetsFarMore(day, month, known)) return day.reading;
  if (MeetsFarMore(month, day, known)) return month.reading;
  // Within one day, both readings give the same steps.
  if (dotted || (alone && !several_days) || IsFarBetter(day, month)) return day.reading;
  if (IsFarBetter(month, day)) return month.reading;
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
  std::optional<DateFields> fields = FindDateFields(example, HabitsOf(reading));
  if (!fields || !Orient(reading, *fields)) return SpellInIso(time);
  const absl::CivilSecond local =
      kEpoch + (static_cast<int64_t>(std::floor(time)) + fields->zone_seconds);
  const auto year = static_cast<int>(local.year());
  if (fields->day_of_year && example[4] == ' ') {
    const std::string text =
        fmt::format("{} {} {:.6g}", year, absl::GetYearDay(local),
                    (local - absl::CivilSecond(absl::CivilDay(local))) / 3600.0);
    if (TimeOf(text, reading) == time) return text;
  }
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
