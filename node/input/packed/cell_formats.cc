#include "node/input/packed/cell_formats.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "absl/time/civil_time.h"
#include "common/base/text.h"

namespace fedmc::node {

// The numbers are those of ECMA-376. From 27 to 36 and 50 to 58 they are East Asian.
CellFormat BuiltInFormat(int id) {
  const bool time = (id >= 18 && id <= 22) || id == 32 || id == 33 || id == 45 || id == 47;
  const bool date = (id >= 14 && id <= 17) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58);
  return {id == 22 || (date && !time), time};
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
  if (has("#?") || (has("0") && letters.find("s.0") == std::string::npos)) return {};
  return {has("yd") || (has("m") && !has("hs")), has("hs")};
}

std::string ShowCell(double number, CellFormat format, bool from_1904) {
  constexpr double kLastDay = 2'958'465;  // of the year 9999
  constexpr int64_t kMillisInADay = 86'400'000;
  if ((!format.date && !format.time) || !(number >= 0 && number <= kLastDay))
    return fmt::format("{}", number);
  const int64_t millis = std::llround(number * kMillisInADay);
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
