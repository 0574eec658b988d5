// Finds the fields of a date or a time of day in a text.
#pragma once

#include <optional>
#include <string_view>

namespace fedmc {

struct DateField {
  int value = 0;
  // Where it stands in the text. It has no digits if it is absent, or a name.
  size_t at = 0;
  size_t digits = 0;
};

// Nothing here has been checked against the calendar.
struct DateFields {
  DateField year{1970};
  DateField month{1};
  DateField day{1};
  DateField hour;  // from 0 to 24, also if the text has AM or PM
  DateField minute;
  DateField second;
  double fraction = 0;  // of a second
  int zone_seconds = 0;
  // Whether the text starts with the day and the month as numbers. `day` then has the first.
  bool swappable = false;
  bool dotted = false;
  // Whether the hour has a fraction; or else two digits after a point, which were read as minutes.
  bool decimal_hour = false;
  bool dotted_minute = false;
  bool day_of_year = false;  // whether it has that in place of a month and a day
};

// What one text cannot show, but its file can.
struct DateHabits {
  bool decimal_hours = false;  // 13.25 is a quarter past
  bool days_of_year = false;   // "2024 61 13" is a year, a day of it and an hour
};

// As POSIX has it: from 1969 to 2068.
int FullYear(int two_digits);

// The whole seconds from the start of the date's day in UTC, which a zone may make negative. Empty
// if no clock shows that time.
std::optional<int> SecondsIntoUtcDay(const DateFields& fields);

// Empty unless all of `text` is one date, with or without a time of day, or only such a time.
std::optional<DateFields> FindDateFields(std::string_view text, DateHabits habits = {});

}  // namespace fedmc
