// A workbook stores a date as a number of days, and only the cell's format tells.
#pragma once

#include <cmath>
#include <cstdint>
#include <string>
#include <string_view>

namespace fedmc::node {

struct CellFormat {
  bool date = false;
  bool time = false;
  bool seconds = false;   // whether it shows them
  bool fraction = false;  // of a second
  // For a code such as a postcode: its text, with a 0 for each digit that is always shown.
  std::string digits = {};
};

CellFormat BuiltInFormat(int id);
// `code` is as in "yyyy-mm-dd hh:mm".
CellFormat CustomFormat(std::string_view code);

// A time is stored as a fraction of a day, and one that was filled down a column drifts. This finds
// how finely a column's times are meant.
class TimeGrain {
 public:
  void Add(double number, const CellFormat& format);
  // A minute, a second or a thousandth.
  int64_t Millis() const;

 private:
  double last_ = NAN;
  double least_step_ = INFINITY;  // in seconds
  bool near_minutes_ = true;
  bool shows_fraction_ = false;
};

// A number in its fewest digits, or as a code; or as 2024-05-01, 2024-05-01 13:30:00 or 13:30:00.
std::string ShowCell(double number, const CellFormat& format, bool from_1904, int64_t grain_millis);

}  // namespace fedmc::node
