#include "node/variables/categories.h"

#include <map>
#include <set>

#include "common/base/text.h"
#include "common/model/mixture.h"
#include "node/input/id_index.h"
#include "node/variables/draft_rules.h"

namespace fedmc::node {
namespace {

constexpr size_t kMostSteps = 50;

// A frame may declare an order, but a file's words have none.
Status DraftLevels(const Variable& words, Variable& variable) {
  std::vector<std::string> levels = words.levels;
  if (words.type != VariableType::kOrdinal) {
    if (variable.type == VariableType::kOrdinal)
      return InputError(
          "{} is ordinal, so the codebook must give its levels in order, as in "
          "mild|moderate|severe",
          Quote(words.name));
    std::ranges::sort(levels);
    if (variable.IsUnordered())
      variable.type = levels.size() == 2 ? VariableType::kBinary : VariableType::kNominal;
  }
  for (const std::string& level : levels) variable.AddLevel(level);
  variable.drafted = true;
  return OkStatus();
}

// `wanted` has all the levels of `words`.
void Recode(const Variable& words, const Variable& wanted, Side side, Table& table) {
  std::map<double, double> codes;
  for (size_t level = 0; level < words.codes.size(); ++level)
    codes[words.codes[level]] = wanted.codes[wanted.LevelNamed(words.spellings[level]).value()];
  const Ids& ids = TableView(table).IdsOf(side);
  const size_t line = std::ranges::find(ids, words.name) - ids.begin();
  SparseColumns& data = table.data;
  for (size_t k = 0; k < data.columns(); ++k) {
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
      if ((side == Side::kRows ? data.rows[e] : k) == line && codes.contains(data.values[e]))
        data.values[e] = codes[data.values[e]];
    }
  }
}

// A level that the file lacks is spelt as the codebook has it.
void Respell(const Variable& words, Variable& variable) {
  std::vector<std::string> spellings;
  for (size_t level = 0; level < variable.codes.size(); ++level)
    spellings.push_back(variable.levels[level].empty() ? variable.LevelName(level)
                                                       : variable.levels[level]);
  for (const std::string& word : words.spellings)
    spellings[variable.LevelNamed(word).value()] = word;
  variable.spellings = std::move(spellings);
}

struct Values {
  std::set<double> distinct;  // up to one more than kMostSteps
  size_t count = 0;

  bool AreAScale() const { return IsAScale(distinct.size(), count); }
  std::pair<double, double> Range() const { return {*distinct.begin(), *distinct.rbegin()}; }
};

std::map<std::string, Values> ValuesByVariable(std::span<const Table> tables,
                                               const Codebook& codebook) {
  std::map<std::string, Values> values;
  for (const Table& table : tables) {
    std::vector<Values*> by_row;
    for (const Variable* variable : codebook.VariablesOf(table.row_ids)) {
      const bool is_open = variable != nullptr && variable->spellings.empty() &&
                           !variable->declared &&
                           (variable->drafted ? variable->IsWhole() || variable->IsCategory()
                                              : variable->IsUnordered() && variable->codes.empty());
      by_row.push_back(is_open ? &values[variable->name] : nullptr);
    }
    for (uint64_t e = 0; e < table.data.entries(); ++e) {
      Values* own = by_row[table.data.rows[e]];
      if (own == nullptr) continue;
      ++own->count;
      if (own->distinct.size() <= kMostSteps || table.data.values[e] == 0)
        own->distinct.insert(table.data.values[e]);
    }
  }
  std::erase_if(values, [](const auto& item) { return item.second.count == 0; });
  return values;
}

// Any labels that the file declared stay.
void SetCodes(const std::set<double>& codes, Variable& variable) {
  std::vector<std::string> levels;
  for (const double code : codes) {
    const std::optional<size_t> level = variable.LevelOf(code);
    levels.push_back(level ? variable.levels[*level] : "");
  }
  variable.codes.assign(codes.begin(), codes.end());
  variable.levels = std::move(levels);
  variable.scale = VariableScale::kLinear;
}

}  // namespace

Status TakeWords(Table& table, Codebook& codebook) {
  Codebook found = std::exchange(table.field_order.codebook, {});
  if (found.variables.empty()) return OkStatus();
  if (codebook.side == Side::kNone)
    codebook.side = table.field_order.transposed ? Side::kRows : Side::kColumns;
  for (Variable& words : found.variables) {
    Variable* listed = codebook.Find(words.name);
    if (listed == nullptr && codebook.Default() != nullptr && codebook.Default()->IsCategory()) {
      listed = &codebook.variables.emplace_back(*codebook.Default());
      listed->name = words.name;
    }
    if (words.spellings.empty()) {
      if (listed == nullptr && codebook.Default() == nullptr)
        codebook.variables.push_back(std::move(words));
      continue;
    }
    if (listed == nullptr)
      listed = &codebook.variables.emplace_back(Variable{.name = words.name, .type = words.type});
    if (listed->codes.empty()) RETURN_IF_ERROR(DraftLevels(words, *listed));
    codebook.drafted = codebook.drafted || listed->drafted;
    for (const std::string& word : words.levels) {
      if (!listed->IsCategory() || !listed->LevelNamed(word))
        return InputError(
            "{} has the value {}, which is none of its levels in the codebook; add it there, or "
            "list it under missing",
            Quote(words.name), Quote(word));
    }
    Recode(words, *listed, codebook.side, table);
    Respell(words, *listed);
  }
  return OkStatus();
}

void MatchWords(Table& table, Codebook& known) {
  for (Variable& words : table.field_order.codebook.variables) {
    Variable* variable = known.Find(words.name);
    if (words.spellings.empty() || variable == nullptr || !variable->IsCategory()) continue;
    for (const std::string& word : words.spellings) {
      if (!variable->LevelNamed(word)) variable->AddLevel(word);
    }
    Recode(words, *variable, known.side, table);
    Variable matched = *variable;
    Respell(words, matched);
    words = std::move(matched);
  }
}

void DraftCategories(std::span<const Table> tables, Codebook& codebook) {
  constexpr size_t kMostUnordered = 4;
  constexpr size_t kItemsOfAQuestionnaire = 4;
  if (codebook.side != Side::kRows) return;
  const std::map<std::string, Values> values = ValuesByVariable(tables, codebook);
  std::map<std::pair<double, double>, size_t> ranges;
  size_t width = codebook.variables.size();
  for (const auto& [name, own] : values) {
    if (!own.AreAScale()) continue;
    ++ranges[own.Range()];
    width += own.distinct.size() <= kMostUnordered ? own.distinct.size() - 2 : 0;
  }
  for (Variable& variable : codebook.variables) {
    const auto own = values.find(variable.name);
    if (own == values.end()) continue;
    const std::set<double>& distinct = own->second.distinct;
    if (variable.drafted && !own->second.AreAScale()) {
      variable.type =
          variable.low == 0 && *distinct.begin() == 0 ? VariableType::kCount : VariableType::kWhole;
      continue;
    }
    if (distinct.size() > kMostSteps) continue;
    SetCodes(distinct, variable);
    codebook.drafted = true;
    if (!variable.drafted) continue;
    const bool is_ordered = distinct.size() > kMostUnordered || IsNamedLikeAScale(variable.name) ||
                            ranges[own->second.Range()] >= kItemsOfAQuestionnaire;
    variable.type = width > kMostMixtureVariables ? VariableType::kOrdinal
                    : distinct.size() == 2        ? VariableType::kBinary
                    : is_ordered                  ? VariableType::kOrdinal
                                                  : VariableType::kNominal;
  }
}

}  // namespace fedmc::node
