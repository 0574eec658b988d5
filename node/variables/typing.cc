#include "node/variables/typing.h"

#include <algorithm>
#include <map>

#include "common/base/text.h"
#include "node/input/id_index.h"
#include "node/input/lookalike_ids.h"
#include "node/variables/draft.h"
#include "node/variables/encoding.h"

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

void WarnOfImpossibleValues(const Codebook& codebook, const Table& table, ReadReport& report) {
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
  if (count == 0) return;
  report.warnings.push_back(
      fmt::format("{} not what the codebook allows, first {}. Such values stay as given, and are "
                  "fitted unless their scale cannot take them; list any code under missing",
                  Count(count, "value is", "values are"), first));
}

}  // namespace

StatusOr<Codebook> SuitedTo(const TableView& table, Codebook given) {
  const size_t in_rows = NamedAmong(given, table.row_ids);
  const size_t in_columns = NamedAmong(given, table.column_ids);
  const bool is_long = !table.order.positions.empty();
  if (is_long && in_rows > 0 && in_columns > 0)
    return InputError(
        "the codebook's names are among both its rows and its columns; rename one side's ids");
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
  for (SparseColumns* beside : {&table.times, &table.earlier})
    *beside = beside->Filtered(
        [&](size_t k, uint64_t e) { return table.data.Find(beside->rows[e], k).has_value(); });
  return dropped;
}

Status ApplyTypes(const InputOptions& options, const Codebook& given, Table& table,
                  ReadReport& report) {
  const bool drafts = options.types == "auto";
  if (given.empty() && !drafts) return OkStatus();
  Codebook codebook;
  if (!given.empty()) {
    ASSIGN_OR_RETURN(codebook, SuitedTo(table, given));
    WarnOfUnknownNames(codebook, table, report);
    DropMissingCodes(codebook, table);
  }
  if (drafts) {
    Codebook draft = DraftCodebook(table);
    if (options.for_ranking) draft.variables.clear();
    for (Variable& variable : draft.variables) TakeDeclared(report.declared, variable);
    AddUnlisted(std::move(draft), given.empty(), codebook);
    WarnOfCodes(DropMissingCodes(codebook, table), codebook, table, report);
  }
  RETURN_IF_ERROR(CheckSineIds(codebook, table.column_ids));
  if (table.data.entries() == 0) return InputError("it holds no entries but missing codes");
  WarnOfImpossibleValues(codebook, table, report);
  table.field_order.codebook = std::move(codebook);
  return OkStatus();
}

}  // namespace fedmc::node
