// Cells that are written for people: 12 kg, 45%, $4.50, TRUE.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/status.h"

namespace fedmc::node {

struct FormattedCell {
  std::string number;  // still as it was spelt
  std::string unit;
};

// Empty unless the cell is TRUE or FALSE, or has digits and one unit, percent sign or currency.
std::optional<FormattedCell> SplitFormatted(std::string_view cell);

// Holds each variable to one unit. The variables may be the columns or the rows.
class CellUnits {
 public:
  // `unit` is empty for a bare number. An error's message continues a sentence about the cell.
  Status Note(uint32_t row, uint32_t column, const std::string& unit);
  // Says which units were dropped.
  void AddWarning(std::vector<std::string>& warnings) const;

 private:
  struct Lines {
    std::vector<uint32_t> units = {};  // for each: a place in `names_`, from 1
    bool agree = true;
    bool repeated = false;  // whether any has had its unit twice
  };

  std::vector<std::string> names_;
  Lines rows_;
  Lines columns_;
  std::string conflict_;
};

}  // namespace fedmc::node
