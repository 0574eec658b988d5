#include "node/variables/typing.h"

#include <algorithm>
#include <map>

#include "common/base/text.h"
#include "node/input/id_index.h"
#include "node/input/lookalike_ids.h"
#include "node/screening/variable_side.h"
#include "node/variables/categories.h"
#include "node/variables/draft.h"
#include "node/variables/draft_rules.h"
#include "node/variables/encoding.h"
#include "node/variables/other_units.h"

namespace fedmc::node {
namespace {

size_t NamedAmong(const Codebook& codebook, const Ids& ids) {
  IdIndex names;
  for (const Variable& variable : codebook.variables) names.Add(variable.name);
  return std::ranges::count_if(ids,
                               [&](const std::string& id) { return names.Find(id) != kUnknownId; });
}

void WarnOfUnknownNames(const Codebook& codebook, const Table& table, ReadReport& report) {
  const Ids& ids = TableView(table).IdsOf(codebook.side);
  const IdIndex known(ids);
  std::vector<std::string> unknown;
  for (const Variable& variable : codebook.variables) {
    if (variable.name != kEveryVariable && known.Find(variable.name) == kUnknownId)
      unknown.push_back(Quote(variable.name) +
                        (unknown.empty() ? MentionLookalike(variable.name, ids) : ""));
  }
  if (!unknown.empty())
    report.warnings.push_back(fmt::format("it lacks {} of the codebook: {}",
                                          Count(unknown.size(), "variable"), JoinFirst(unknown)));
}

void TakeDeclared(const std::vector<Variable>& declared, Variable& variable) {
  const auto found = std::ranges::find(declared, variable.name, &Variable::name);
  if (found == declared.end()) return;
  variable.label = found->label;
  variable.codes = found->codes;
  variable.levels = found->levels;
}

void AddUnlisted(Codebook draft, bool alone, Codebook& codebook) {
  codebook.drafted = true;
  if (alone) codebook.side = draft.side;
  if (draft.side != codebook.side || codebook.Default() != nullptr) return;
  IdIndex listed;
  for (const Variable& variable : codebook.variables) listed.Add(variable.name);
  for (Variable& variable : draft.variables) {
    if (listed.Find(variable.name) == kUnknownId) codebook.variables.push_back(std::move(variable));
  }
}

struct CensoredValues {
  std::vector<double> measured;
  std::vector<double> below;
  std::vector<double> above;
};

// A listed variable keeps its bounds and its scale.
Status TypeCensored(const Table& table, Codebook& codebook) {
  if (table.notes.censored.entries() == 0) return OkStatus();
  if (codebook.variables.empty()) codebook.side = SideOfVariables(table);
  const SparseColumns& data = table.data;
  std::map<std::string, CensoredValues> values;
  for (uint32_t k = 0; k < data.columns(); ++k) {
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
      const uint32_t j = data.rows[e];
      CensoredValues& own = values[codebook.side == Side::kNone   ? std::string(kEveryVariable)
                                   : codebook.side == Side::kRows ? table.row_ids[j]
                                                                  : table.column_ids[k]];
      const Censoring side = table.notes.CensoringOf(j, k);
      (side == Censoring::kNone    ? own.measured
       : side == Censoring::kBelow ? own.below
                                   : own.above)
          .push_back(data.values[e]);
    }
  }
  for (auto& [name, own] : values) {
    if (own.below.empty() && own.above.empty()) continue;
    Variable* variable = codebook.Find(name);
    if (variable == nullptr) {
      variable = &codebook.variables.emplace_back(codebook.Default() != nullptr
                                                      ? *codebook.Default()
                                                      : Variable{.name = name, .drafted = true});
      variable->name = name;
    }
    if (variable->drafted) {
      JudgeCensored(std::move(own.measured), own.below, own.above, *variable);
      codebook.drafted = true;
    } else if (variable->IsCategory() || variable->type == VariableType::kAngle ||
               variable->type == VariableType::kTotal) {
      return InputError("{} has limits such as <1, which its type in the codebook cannot have",
                        Quote(name));
    }
    variable->type = VariableType::kCensored;
  }
  return OkStatus();
}

Status CheckCategories(const Codebook& codebook) {
  for (const Variable& variable : codebook.variables) {
    if (codebook.side != Side::kRows && variable.type == VariableType::kNominal &&
        variable.codes.size() != 2)
      return InputError(
          "{} is nominal, which takes a table whose variables are the shared rows; pass "
          "--transpose if each line is a record",
          Quote(variable.name));
  }
  return OkStatus();
}

// A site's own codes need not follow the order in which a codebook lists the words.
Status CheckUncoded(const Codebook& codebook, const Table& table) {
  if (std::ranges::none_of(codebook.variables, &Variable::uncoded)) return OkStatus();
  const CellVariables variables(codebook, table.row_ids, table.column_ids);
  const SparseColumns& data = table.data;
  for (uint32_t k = 0; k < data.columns(); ++k) {
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
      const Variable* variable = variables.At(data.rows[e], k);
      if (variable != nullptr && variable->uncoded && variable->spellings.empty())
        return InputError(
            "{} has numbers, and the codebook has only words for its levels; give their codes "
            "there, as in 1={}",
            Quote(variable->name), variable->levels[0]);
    }
  }
  return OkStatus();
}

void WarnOfCodes(const std::vector<Cell>& dropped, const Codebook& codebook, const Table& table,
                 ReadReport& report) {
  if (dropped.empty()) return;
  const CellVariables variables(codebook, table.row_ids, table.column_ids);
  std::map<std::pair<std::string_view, double>, size_t> counts;
  for (const Cell& cell : dropped)
    ++counts[{variables.At(cell.row, cell.column)->name, cell.value}];
  std::vector<std::string> codes;
  for (const auto& [code, count] : counts)
    codes.push_back(fmt::format("{}{} ({})", code.second,
                                code.first == kEveryVariable ? "" : " in " + Quote(code.first),
                                count));
  report.warnings.push_back(
      fmt::format("--types auto reads {} as missing: {}; `fedmc check --write-codebook` gives a "
                  "draft to correct",
                  Count(dropped.size(), "value"), JoinFirst(codes)));
}

}  // namespace

std::optional<std::string> DescribeImpossibleValues(const Codebook& codebook, const Table& table) {
  const CellVariables variables(codebook, table.row_ids, table.column_ids);
  const SparseColumns& data = table.data;
  uint64_t count = 0;
  std::string first;
  for (uint32_t k = 0; k < data.columns(); ++k) {
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
      const Variable* variable = variables.At(data.rows[e], k);
      const double value = data.values[e];
      if (variable == nullptr || variable->type == VariableType::kAngle ||
          (Allowed(*variable, value) == value && !std::isnan(Encode(*variable, value))))
        continue;
      if (count++ == 0) first = fmt::format("{} in {}", value, NameCell(table, data.rows[e], k));
    }
  }
  if (count == 0) return std::nullopt;
  return fmt::format(
      "{} not what the codebook allows, first {}. Such values stay as given, and are "
      "fitted unless their scale cannot take them; list any code under missing",
      Count(count, "value is", "values are"), first);
}

StatusOr<Codebook> SuitedTo(const TableView& table, Codebook given) {
  const size_t in_rows = NamedAmong(given, table.row_ids);
  const size_t in_columns = NamedAmong(given, table.column_ids);
  const bool is_long = !table.order.positions.empty();
  if (is_long && in_rows > 0 && in_columns > 0)
    return InputError(
        "the codebook's names are among both its rows and its columns; rename either the rows or "
        "the columns");
  // Parties must agree on the side, so a table's fields have it unless only its lines are named.
  const bool by_row = (in_rows > 0) == (in_columns > 0) ? table.order.transposed : in_rows > 0;
  const bool names_some = given.variables.size() > (given.Default() != nullptr ? 1 : 0);
  given.side = !names_some || (is_long && in_rows + in_columns == 0) ? Side::kNone
               : by_row                                              ? Side::kRows
                                                                     : Side::kColumns;
  if (in_rows + in_columns > 0) return given;
  // All of a long file's values may go by the name of their field.
  const std::vector<std::string>& fields = table.order.names;
  const auto of_field = fields.size() == 3
                            ? std::ranges::find(given.variables, fields[2], &Variable::name)
                            : given.variables.end();
  if (of_field != given.variables.end() && given.Default() == nullptr)
    of_field->name = kEveryVariable;
  if (given.Default() != nullptr) return given;
  const Ids& ids = table.IdsOf(table.order.transposed ? Side::kRows : Side::kColumns);
  return InputError(
      "the codebook names none of its variables: that starts with {}{}, and they with {}. A line "
      "for * stands for all",
      Quote(given.variables[0].name), MentionLookalike(given.variables[0].name, ids),
      Quote(ids[0]));
}

void SuitToCatalogue(const Ids& catalogue, Codebook& codebook) {
  if (codebook.side == Side::kNone && NamedAmong(codebook, catalogue) > 0)
    codebook.side = Side::kRows;
}

std::vector<Cell> DropMissingCodes(const Codebook& codebook, Table& table) {
  std::vector<Cell> dropped;
  if (std::ranges::all_of(codebook.variables,
                          [](const Variable& variable) { return variable.missing.empty(); }))
    return dropped;
  const CellVariables variables(codebook, table.row_ids, table.column_ids);
  SparseColumns kept = table.data.Filtered([&](size_t k, uint64_t e) {
    const Cell cell{table.data.rows[e], static_cast<uint32_t>(k), table.data.values[e]};
    const Variable* variable = variables.At(cell.row, k);
    if (variable == nullptr || std::ranges::count(variable->missing, cell.value) == 0) return true;
    dropped.push_back(cell);
    return false;
  });
  table.data = std::move(kept);
  for (SparseColumns* beside : {&table.times, &table.earlier, &table.notes.censored})
    *beside = beside->Filtered(
        [&](size_t k, uint64_t e) { return table.data.Find(beside->rows[e], k).has_value(); });
  return dropped;
}

Status ApplyTypes(const InputOptions& options, const Codebook& given, Table& table,
                  ReadReport& report) {
  const bool drafts = options.types == "auto";
  const bool has_words = !table.field_order.codebook.empty() || table.notes.censored.entries() > 0;
  if (given.empty() && !drafts && !has_words && options.units.empty()) return OkStatus();
  Codebook codebook;
  if (!given.empty()) {
    ASSIGN_OR_RETURN(codebook, SuitedTo(table, given));
    WarnOfUnknownNames(codebook, table, report);
  }
  RETURN_IF_ERROR(TakeWords(table, codebook));
  DropMissingCodes(codebook, table);
  RETURN_IF_ERROR(CheckUncoded(codebook, table));
  RETURN_IF_ERROR(ChooseUnits(options, table, codebook, report));
  if (drafts) {
    const bool alone = codebook.variables.empty();
    Codebook draft =
        codebook.side == Side::kRows ? DraftCodebook(table, Side::kRows) : DraftCodebook(table);
    if (options.for_ranking) draft.variables.clear();
    for (Variable& variable : draft.variables) TakeDeclared(report.declared, variable);
    AddUnlisted(std::move(draft), alone, codebook);
    WarnOfCodes(DropMissingCodes(codebook, table), codebook, table, report);
  }
  RETURN_IF_ERROR(TypeCensored(table, codebook));
  DraftCategories({&table, 1}, codebook);
  RETURN_IF_ERROR(CheckCategories(codebook));
  RETURN_IF_ERROR(CheckSineIds(codebook, table.column_ids));
  if (table.data.entries() == 0) return InputError("it holds no entries but missing codes");
  if (const auto warning = DescribeImpossibleValues(codebook, table))
    report.warnings.push_back(*warning);
  table.field_order.codebook = std::move(codebook);
  return OkStatus();
}

}  // namespace fedmc::node
