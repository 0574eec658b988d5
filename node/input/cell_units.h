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
  // The kind that each row or each column had first. Kinds count from 1.
  struct Lines {
    std::vector<uint32_t> kinds = {};
    bool agree = true;
    bool repeated = false;  // whether any has had its kind twice

    // Returns the line's first kind.
    uint32_t Note(uint32_t line, uint32_t kind);
  };

  struct Sides {
    Lines rows;
    Lines columns;

    // Empty while either side keeps to one kind for each line; and otherwise the other kind.
    std::optional<uint32_t> Conflict(uint32_t row, uint32_t column, uint32_t kind);
  };

  std::vector<std::string> names_;
  Sides units_;   // by their places in `names_`
  Sides scales_;  // bare numbers against those in % or K, which may be on another scale
};

}  // namespace fedmc::node
