#include "node/input/packed/cell_formats.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <utility>
#include "absl/strings/ascii.h"
#include "absl/time/civil_time.h"
#include "common/base/text.h"

namespace fedmc::node {
namespace {

constexpr int64_t kMillisInADay = 86'400'000;

// As in 00000, 000\-0000 or "P"000. A text after the digits is a unit, which leaves it a quantity.
std::string DigitsOfACode(std::string_view code) {
  code = code.substr(0, code.find(';'));
  std::string digits;
  bool quoted = false;
  for (const char c : code) {
    if (c == '"') {
      quoted = !quoted;
    } else if (c == '-' || (quoted ? absl::ascii_isalpha(c) : c == '0')) {
      digits += c;
    } else if (c != '\\') {
      return "";
    }
  }
  return digits.ends_with("00") && !digits.starts_with('-') ? digits : "";
}

std::string ShowCode(double number, std::string pattern) {
  std::string digits = fmt::format("{:.0f}", number);
  for (size_t i = pattern.size(); i-- > 0 && !digits.empty();) {
    if (pattern[i] != '0') continue;
    pattern[i] = digits.back();
    digits.pop_back();
    if (pattern.find('0') >= i) return pattern.insert(i, digits);
  }
  return pattern;
}

}  // namespace

// The numbers are those of ECMA-376. From 27 to 36 and 50 to 58 they are East Asian.
CellFormat BuiltInFormat(int id) {
  const bool time = (id >= 18 && id <= 22) || id == 32 || id == 33 || id == 45 || id == 47;
  const bool date = (id >= 14 && id <= 17) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58);
  return {id == 22 || (date && !time), time, id == 19 || id == 21 || id == 33 || id >= 45,
          id == 47};
}

CellFormat CustomFormat(std::string_view code) {
  std::string letters;
  for (size_t i = 0; i < code.size() && code[i] != ';'; ++i) {
    const char c = code[i];
    if (c == '[' && i + 1 < code.size() &&
        std::string_view("hHmMsS").find(code[i + 1]) != std::string_view::npos &&
        code.find(']', i) <= i + 3)
      return {};  // a duration, which is a quantity
    if (c == '"' || c == '[') {
      i = std::min(code.find(c == '"' ? '"' : ']', i + 1), code.size());
    } else if (c == '\\' || c == '_' || c == '*') {
      ++i;
    } else {
      letters += c;
    }
  }
  letters = Lowercase(letters);
  const auto has = [&](const char* any) { return letters.find_first_of(any) != std::string::npos; };
  if (has("#?") || (has("0") && letters.find("s.0") == std::string::npos))
    return {.digits = DigitsOfACode(code)};
  return {has("yd") || (has("m") && !has("hs")), has("hs"), has("s"), has("0")};
}

void TimeGrain::Add(double number, const CellFormat& format) {
  // Four decimals of a day are off by up to 4.3 seconds.
  constexpr double kMostDrift = 5;
  if (!format.date && !format.time) return;
  const double seconds = number * kMillisInADay / 1000;
  if (const double step = std::abs(seconds - std::exchange(last_, seconds)); step > 0)
    least_step_ = std::min(least_step_, step);
  near_minutes_ =
      near_minutes_ && !format.seconds && std::abs(std::remainder(seconds, 60)) < kMostDrift;
  shows_fraction_ = shows_fraction_ || format.fraction;
}

int64_t TimeGrain::Millis() const {
  if (shows_fraction_ || least_step_ < 0.9) return 1;
  return near_minutes_ && least_step_ > 50 ? 60'000 : 1000;
}

std::string ShowCell(double number, const CellFormat& format, bool from_1904,
                     int64_t grain_millis) {
  constexpr double kLastDay = 2'958'465;  // of the year 9999
  if (!format.digits.empty() && number >= 0 && number < 1e15 && number == std::floor(number))
    return ShowCode(number, format.digits);
  if ((!format.date && !format.time) || !(number >= 0 && number <= kLastDay))
    return fmt::format("{}", number);
  const int64_t millis =
      grain_millis * std::llround(number * kMillisInADay / static_cast<double>(grain_millis));
  // Counting from 1900 takes that year for a leap year.
  constexpr double kFirstOfMarch = 61;
  const absl::CivilSecond origin =
      from_1904 ? absl::CivilSecond(1904, 1, 1)
                : absl::CivilSecond(1899, 12, number < kFirstOfMarch ? 31 : 30);
  const absl::CivilSecond at = origin + millis / 1000;
  std::string date = fmt::format("{:04}-{:02}-{:02}", at.year(), at.month(), at.day());
  std::string time = fmt::format("{:02}:{:02}:{:02}", at.hour(), at.minute(), at.second());
  if (millis % 1000 != 0) time += fmt::format(".{:03}", millis % 1000);
  if (!format.date && millis < kMillisInADay) return time;
  if (!format.time && millis % kMillisInADay == 0) return date;
  return date + " " + time;
}

}  // namespace fedmc::node
