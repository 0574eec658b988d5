#include "node/variables/level_coding.h"

#include <set>

#include "common/base/text.h"
#include "common/model/level_rows.h"
#include "node/input/id_index.h"

namespace fedmc::node {
namespace {

bool HasLevelRows(const Codebook& codebook) {
  return codebook.side == Side::kRows &&
         std::ranges::any_of(codebook.variables, &Variable::IsUnordered);
}

std::set<double> ValuesInRow(const std::string& id, const Table& table) {
  const uint32_t row = std::ranges::find(table.row_ids, id) - table.row_ids.begin();
  std::set<double> values;
  for (uint64_t e = 0; e < table.data.entries(); ++e) {
    if (table.data.rows[e] == row) values.insert(table.data.values[e]);
  }
  return values;
}

// A node that has numbers there and drafts nothing is left to fit them as they are.
void AdoptLevelsOf(const std::string& name, const std::vector<std::string>& levels, Table& table) {
  constexpr size_t kMostOwnCodes = 20;
  Codebook& codebook = table.field_order.codebook;
  Variable* variable = codebook.Find(name);
  if (variable != nullptr ? !variable->drafted : codebook.Default() != nullptr) return;
  if (variable == nullptr || !variable->IsUnordered()) {
    std::set<double> codes = ValuesInRow(name, table);
    const bool are_codes = std::ranges::all_of(levels, [](const std::string& level) {
      return std::isfinite(ParseNumber<double>(level).value_or(NAN));
    });
    if (!codes.empty() && (!codebook.drafted || !are_codes || codes.size() > kMostOwnCodes)) return;
    if (are_codes) codes.insert(ParseNumber<double>(levels[0]).value());
    if (variable == nullptr) variable = &codebook.variables.emplace_back();
    *variable = {.name = name,
                 .type = VariableType::kNominal,
                 .missing = variable->missing,
                 .codes = {codes.begin(), codes.end()},
                 .levels = std::vector<std::string>(codes.size()),
                 .drafted = true};
    codebook.side = Side::kRows;
  }
  for (const std::string& level : levels) {
    if (!variable->LevelNamed(level)) variable->AddLevel(level);
  }
}

}  // namespace

Ids LevelRowIdsOf(const Codebook& codebook, const Ids& row_ids) {
  Ids ids;
  if (!HasLevelRows(codebook)) return ids;
  const IdIndex known(row_ids);
  const std::vector<const Variable*> variables = codebook.VariablesOf(row_ids);
  for (size_t j = 0; j < row_ids.size(); ++j) {
    for (size_t level = 0; variables[j] != nullptr && variables[j]->IsUnordered() &&
                           level < variables[j]->codes.size();
         ++level) {
      std::string id = LevelRowId(row_ids[j], variables[j]->LevelName(level));
      if (known.Find(id) == kUnknownId) ids.push_back(std::move(id));
    }
  }
  return ids;
}

void AdoptLevels(const Ids& catalogue, Table& table) {
  Codebook& codebook = table.field_order.codebook;
  const std::vector<uint32_t> variables = VariablesOfLevels(catalogue);
  if (codebook.side == Side::kColumns || (variables.empty() && !HasLevelRows(codebook))) return;
  std::map<std::string, std::vector<std::string>> shared;
  for (uint32_t j = 0; j < variables.size(); ++j) {
    if (IsLevelRow(variables, j))
      shared[catalogue[variables[j]]].emplace_back(SplitLevelRowId(catalogue[j]).value().level);
  }
  for (Variable& variable : codebook.variables) {
    if (variable.drafted && variable.IsUnordered() && variable.spellings.empty() &&
        !shared.contains(variable.name))
      variable.type = VariableType::kOrdinal;
  }
  for (const auto& [name, levels] : shared) AdoptLevelsOf(name, levels, table);
}

LevelCoding::LevelCoding(const Codebook& codebook, const Ids& row_ids) {
  if (!HasLevelRows(codebook)) return;
  const std::vector<const Variable*> variables = codebook.VariablesOf(row_ids);
  const std::vector<uint32_t> owners = VariablesOfLevels(row_ids);
  for (uint32_t j = 0; j < owners.size(); ++j) {
    const Variable* variable = IsLevelRow(owners, j) ? variables[owners[j]] : nullptr;
    if (variable == nullptr || !variable->IsUnordered()) continue;
    double code = NAN;
    for (size_t level = 0; level < variable->codes.size(); ++level) {
      if (variable->LevelName(level) == SplitLevelRowId(row_ids[j]).value().level)
        code = variable->codes[level];
    }
    levels_[owners[j]].push_back({j, code});
    categories_[j] = owners[j];
  }
}

std::span<const LevelCoding::Level> LevelCoding::LevelsOf(uint32_t row) const {
  const auto found = levels_.find(row);
  return found != levels_.end() ? found->second : std::span<const Level>();
}

std::optional<uint32_t> LevelCoding::CategoryOf(uint32_t row) const {
  const auto found = categories_.find(row);
  return found != categories_.end() ? std::optional(found->second) : std::nullopt;
}

SparseColumns LevelCoding::Expanded(SparseColumns data) const {
  if (empty()) return data;
  SparseColumns expanded;
  const auto add = [&](uint32_t row, double value) {
    expanded.rows.push_back(row);
    expanded.values.push_back(value);
  };
  for (size_t k = 0; k < data.columns(); ++k) {
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
      const std::span<const Level> levels = LevelsOf(data.rows[e]);
      if (levels.empty()) add(data.rows[e], data.values[e]);
      if (std::ranges::count(levels, data.values[e], &Level::code) == 0) continue;
      for (const Level& level : levels) add(level.row, level.code == data.values[e] ? 1 : 0);
    }
    expanded.starts.push_back(expanded.entries());
  }
  expanded.SortColumns();
  return expanded;
}

}  // namespace fedmc::node
