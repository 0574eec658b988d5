#include "common/time/date_fields.h"

#include <algorithm>
#include <array>
#include <utility>

#include <cmath>
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/time/civil_time.h"

namespace fedmc {
namespace {

constexpr std::array<std::string_view, 12> kMonths{"january",   "february", "march",    "april",
                                                   "may",       "june",     "july",     "august",
                                                   "september", "october",  "november", "december"};
constexpr std::array<std::string_view, 7> kWeekdays{"monday", "tuesday",  "wednesday", "thursday",
                                                    "friday", "saturday", "sunday"};
// Names that mean several zones, such as CST and IST, are left out.
constexpr std::array<std::pair<std::string_view, int>, 14> kZones{{{"z", 0},
                                                                   {"wet", 0},
                                                                   {"west", 1},
                                                                   {"cet", 1},
                                                                   {"cest", 2},
                                                                   {"eet", 2},
                                                                   {"eest", 3},
                                                                   {"jst", 9},
                                                                   {"est", -5},
                                                                   {"edt", -4},
                                                                   {"mst", -7},
                                                                   {"mdt", -6},
                                                                   {"pst", -8},
                                                                   {"pdt", -7}}};

// Each method that returns true has consumed what it names.
class Scanner {
 public:
  Scanner(std::string_view text, DateHabits habits) : text_(text), habits_(habits) {}

  std::optional<DateFields> Scan() {
    for (const auto form :
         {&Scanner::SpacedOrdinal, &Scanner::YearFirst, &Scanner::YearLast, &Scanner::NamedMonth,
          &Scanner::Compact, &Scanner::Quarter, &Scanner::ClockAlone, &Scanner::Ordinal,
          &Scanner::Week, &Scanner::Ctime}) {
      at_ = 0;
      fields_ = {};
      if ((this->*form)() && AtEnd()) return fields_;
    }
    return std::nullopt;
  }

 private:
  bool AtEnd() const { return at_ == text_.size(); }
  char Next() const { return AtEnd() ? '\0' : text_[at_]; }

  bool OneOf(std::string_view marks) {
    if (AtEnd() || marks.find(Next()) == std::string_view::npos) return false;
    ++at_;
    return true;
  }

  bool RunOf(std::string_view marks) {
    const size_t start = at_;
    at_ = std::min(text_.find_first_not_of(marks, at_), text_.size());
    return at_ > start;
  }

  bool Word(std::string_view word) {
    if (!absl::StartsWithIgnoreCase({text_.data() + at_, text_.size() - at_},
                                    {word.data(), word.size()}))
      return false;
    at_ += word.size();
    return true;
  }

  bool Digits(size_t fewest, size_t most, DateField& field) {
    DateField found{0, at_, 0};
    for (; found.digits < most && absl::ascii_isdigit(Next()); ++found.digits)
      found.value = 10 * found.value + (text_[at_++] - '0');
    if (found.digits < fewest) {
      at_ = found.at;
      return false;
    }
    field = found;
    return true;
  }

  // In full, or by three letters. `number` counts from 1.
  template <size_t kCount>
  bool Name(const std::array<std::string_view, kCount>& names, int& number) {
    for (size_t i = 0; i < kCount; ++i) {
      if (!Word(names[i]) && !Word(names[i].substr(0, 3))) continue;
      number = static_cast<int>(i) + 1;
      return true;
    }
    return false;
  }

  bool YearOfEitherLength() {
    DateField& year = fields_.year;
    if (Digits(4, 4, year)) return true;
    if (!Digits(2, 2, year)) return false;
    year.value = FullYear(year.value);
    return true;
  }

  // 2024-03-01, 2024-03, and the "2024 3 1 13" that separate fields make.
  bool YearFirst() {
    if (!Digits(4, 4, fields_.year)) return false;
    const char mark = Next();
    if (!OneOf("-/. ") || !Digits(1, 2, fields_.month)) return false;
    if (AtEnd()) return mark == ' ' || (mark != '.' && fields_.month.digits == 2);
    return OneOf({&mark, 1}) && Digits(1, 2, fields_.day) && ClockIfAny();
  }

  bool YearLast() {
    if (!Digits(1, 2, fields_.day)) return false;
    const char mark = Next();
    if (!OneOf("-/.") || !Digits(1, 2, fields_.month) || !OneOf({&mark, 1}) ||
        !YearOfEitherLength())
      return false;
    fields_.swappable = true;
    fields_.dotted = mark == '.';
    // 1.10.12 alone is more likely a version, and 10-11-12 a code.
    return (fields_.year.digits == 4 || mark == '/' || !AtEnd()) && ClockIfAny();
  }

  // 01-Mar-2024, 01Mar2024:13:00:00, "Fri, 1 March 2024", "Mar 1, 2024", "Mar 2024".
  bool NamedMonth() {
    constexpr std::string_view kMarks = " -/.,";
    if (int weekday = 0; Name(kWeekdays, weekday)) RunOf(kMarks);
    const bool day_first = Digits(1, 2, fields_.day);
    RunOf(kMarks);
    if (!Name(kMonths, fields_.month.value)) return false;
    RunOf(kMarks);
    if (!day_first && Digits(4, 4, fields_.year)) return true;
    if (!(day_first || (Digits(1, 2, fields_.day) && RunOf(kMarks))) || !YearOfEitherLength())
      return false;
    // In "1 Mar 13:00:00" there is no year.
    const bool joined = fields_.year.digits == 4 || absl::ascii_isalpha(text_[fields_.year.at - 1]);
    return joined && OneOf(":") ? Clock() : ClockIfAny();
  }

  // "Fri Mar  1 13:00:00 2024", with any zone before the year.
  bool Ctime() {
    if (int weekday = 0; Name(kWeekdays, weekday)) RunOf(" ");
    if (!Name(kMonths, fields_.month.value) || !RunOf(" ") || !Digits(1, 2, fields_.day) ||
        !RunOf(" ") || !Clock())
      return false;
    RunOf(" ");
    return Digits(4, 4, fields_.year);
  }

  bool RecentYear() {
    return Digits(4, 4, fields_.year) && fields_.year.value >= 1900 && fields_.year.value < 2100;
  }

  void SetDay(absl::CivilDay day) {
    fields_.year.value = static_cast<int>(day.year());
    fields_.month.value = day.month();
    fields_.day.value = day.day();
  }

  // A year's last reading is often stamped with midnight of the day after its last.
  bool DayOfYear(size_t fewest_digits) {
    DateField day;
    if (!Digits(fewest_digits, 3, day) || day.value < 1 || day.value > 367) return false;
    SetDay(absl::CivilDay(fields_.year.value, 1, day.value));
    fields_.day_of_year = true;
    return fields_.day.value == 1 || day.value < 366 || fields_.month.value == 12;
  }

  // 2024-061 and 2024061T13.
  bool Ordinal() {
    if (!RecentYear()) return false;
    const bool marked = OneOf("-");
    return DayOfYear(3) && (marked || Next() == 'T') && ClockIfAny();
  }

  // "2024 61" and "2024 61 13.5". With a fourth number it is a month and a day.
  bool SpacedOrdinal() {
    return habits_.days_of_year && std::ranges::count(text_, ' ') <= 2 && RecentYear() &&
           OneOf(" ") && DayOfYear(1) &&
           (AtEnd() || (OneOf(" ") && Clock() &&
                        (fields_.minute.digits == 0 || text_.find(':') != std::string_view::npos)));
  }

  // 2024-W09, 2024-W09-5 and 2024W095. The first week is the one with the 4th of January.
  bool Week() {
    DateField week;
    DateField weekday{1};
    if (!RecentYear()) return false;
    OneOf("- ");
    if (!OneOf("Ww") || !Digits(1, 2, week)) return false;
    if ((OneOf("-") || absl::ascii_isdigit(Next())) && !Digits(1, 1, weekday)) return false;
    const absl::CivilDay monday =
        absl::PrevWeekday(absl::CivilDay(fields_.year.value, 1, 5), absl::Weekday::monday) +
        7 * (week.value - 1);
    if ((monday + 3).year() != fields_.year.value || weekday.value < 1 || weekday.value > 7)
      return false;
    SetDay(monday + (weekday.value - 1));
    return ClockIfAny();
  }

  // 20240301T1300, 2024030113 and 20240301. Only the century tells those from other numbers.
  bool Compact() {
    return RecentYear() && Digits(2, 2, fields_.month) && Digits(2, 2, fields_.day) &&
           (absl::ascii_isdigit(Next()) ? Clock() && fields_.hour.digits == 2 : ClockIfAny());
  }

  // 2024Q1 and 2024-Q1.
  bool Quarter() {
    DateField quarter;
    if (!Digits(4, 4, fields_.year)) return false;
    OneOf("- ");
    if (!OneOf("Qq") || !Digits(1, 1, quarter)) return false;
    fields_.month.value = 3 * quarter.value - 2;
    return true;
  }

  bool ClockAlone() {
    // T1 and T2 are labels.
    if (OneOf("T")) return Clock() && fields_.hour.digits == 2 && text_.find_first_of(":.,") == 3;
    return text_.find(':') <= 2 && Clock() && fields_.minute.digits == 2;
  }

  bool ClockIfAny() { return AtEnd() || ((OneOf("Tt_") || RunOf(", ")) && Clock()); }

  bool MarkedDigits(DateField& field) {
    const size_t start = at_;
    const bool marked = OneOf(":. ");
    if (Digits(marked ? 1 : 2, 2, field)) return true;
    at_ = start;
    return false;
  }

  // Two digits after a point are minutes, unless they cannot be or the file's habit is otherwise.
  bool FractionOfAnHour() {
    if (Next() != '.' && Next() != ',') return false;
    const size_t end = std::min(text_.find_first_not_of("0123456789", at_ + 1), text_.size());
    const size_t digits = end - at_ - 1;
    if (digits == 0 || (end < text_.size() && text_[end] == '.')) return false;
    fields_.dotted_minute =
        digits == 2 && Next() == '.' && text_[at_ + 1] < '6' && !habits_.decimal_hours;
    if (fields_.dotted_minute) return false;
    double seconds = 0;
    double unit = 3600;
    while (++at_ < end) seconds += (unit /= 10) * (text_[at_] - '0');
    // 0.17 and 0.1667 both stand for ten minutes.
    const double minute = 60 * std::round(seconds / 60);
    const auto whole =
        static_cast<int>(std::abs(minute - seconds) < unit / 2 ? minute : std::round(seconds));
    fields_.hour.value += whole / 3600;
    fields_.minute.value = whole / 60 % 60;
    fields_.second.value = whole % 60;
    return fields_.decimal_hour = true;
  }

  bool Clock() {
    DateField& hour = fields_.hour;
    if (!Digits(1, 2, hour)) return false;
    if (!FractionOfAnHour() && MarkedDigits(fields_.minute) && MarkedDigits(fields_.second) &&
        OneOf(".,")) {
      for (double unit = 0.1; absl::ascii_isdigit(Next()); unit /= 10)
        fields_.fraction += unit * (text_[at_++] - '0');
    }
    RunOf(" ");
    if (const bool morning = Word("am"); morning || Word("pm")) {
      if (hour.value > 12) return false;
      hour.value = hour.value % 12 + (morning ? 0 : 12);
      RunOf(" ");
    }
    return ZoneIfAny();
  }

  bool ZoneIfAny() {
    for (const auto& [name, hours] : kZones) {
      if (!Word(name)) continue;
      fields_.zone_seconds = 3600 * hours;
      return true;
    }
    if (!Word("utc")) Word("gmt");
    const int sign = Next() == '-' ? -1 : 1;
    if (!OneOf("+-")) return true;
    DateField hours;
    DateField minutes;
    if (!Digits(1, 2, hours)) return false;
    MarkedDigits(minutes);
    fields_.zone_seconds = sign * 60 * (60 * hours.value + minutes.value);
    if (RunOf(" ")) Word("utc");
    return hours.value <= 24 && minutes.value < 60;
  }

  std::string_view text_;
  DateHabits habits_;
  size_t at_ = 0;
  DateFields fields_;
};

}  // namespace

int FullYear(int two_digits) { return two_digits + (two_digits >= 69 ? 1900 : 2000); }

std::optional<int> SecondsIntoUtcDay(const DateFields& fields) {
  constexpr int kSecondsInADay = 86400;
  const int clock = 60 * (60 * fields.hour.value + fields.minute.value) + fields.second.value;
  if (fields.minute.value > 59 || fields.second.value > 60 || clock > kSecondsInADay)
    return std::nullopt;
  return clock - fields.zone_seconds;
}

std::optional<DateFields> FindDateFields(std::string_view text, DateHabits habits) {
  return Scanner(text, habits).Scan();
}

}  // namespace fedmc
