#include "common/model/level_rows.h"

#include <fmt/format.h>
#include <map>

namespace fedmc {
namespace {

constexpr std::string_view kLevelMark = " [=";

}  // namespace

std::string LevelRowId(std::string_view variable, std::string_view level) {
  return fmt::format("{}{}{}]", variable, kLevelMark, level);
}

std::optional<LevelName> SplitLevelRowId(std::string_view id) {
  const size_t mark = id.ends_with(']') ? id.find(kLevelMark) : std::string_view::npos;
  if (mark == std::string_view::npos) return std::nullopt;
  id.remove_suffix(1);
  return LevelName{id.substr(0, mark), id.substr(mark + kLevelMark.size())};
}

std::vector<uint32_t> VariablesOfLevels(const Ids& row_ids) {
  std::multimap<std::string_view, uint32_t> levels;
  for (uint32_t j = 0; j < row_ids.size(); ++j) {
    if (const auto name = SplitLevelRowId(row_ids[j])) levels.emplace(name->variable, j);
  }
  std::vector<uint32_t> variables;
  for (uint32_t j = 0; j < row_ids.size() && !levels.empty(); ++j) {
    for (auto [level, end] = levels.equal_range(row_ids[j]); level != end; ++level) {
      variables.resize(row_ids.size(), kNoLevel);
      variables[level->second] = j;
    }
  }
  return variables;
}

}  // namespace fedmc
