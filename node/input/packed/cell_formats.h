// A workbook stores a date as a number of days, and only the cell's format tells.
#pragma once

#include <string>
#include <string_view>

namespace fedmc::node {

struct CellFormat {
  bool date = false;
  bool time = false;
};

CellFormat BuiltInFormat(int id);
// `code` is as in "yyyy-mm-dd hh:mm".
CellFormat CustomFormat(std::string_view code);

// A number in its fewest digits; or as 2024-05-01, 2024-05-01 13:30:00 or 13:30:00.
std::string ShowCell(double number, CellFormat format, bool from_1904);

}  // namespace fedmc::node
