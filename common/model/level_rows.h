// A category is fitted as one row for each of its levels, which holds 1 in the records that have
// that level and 0 in the others. Those rows stand in the catalogue, so parties match levels by
// name.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/files/catalogue.h"

namespace fedmc {

inline constexpr uint32_t kNoLevel = UINT32_MAX;

struct LevelName {
  std::string_view variable;
  std::string_view level;
};

// As in "smoker [=yes]".
std::string LevelRowId(std::string_view variable, std::string_view level);
std::optional<LevelName> SplitLevelRowId(std::string_view id);

// For each row that is a level, the row of its variable; and kNoLevel for the others. Empty if no
// row is a level.
std::vector<uint32_t> VariablesOfLevels(const Ids& row_ids);

// `variables` is as that gives them.
inline bool IsLevelRow(const std::vector<uint32_t>& variables, uint32_t row) {
  return row < variables.size() && variables[row] != kNoLevel;
}

}  // namespace fedmc
