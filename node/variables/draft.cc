#include "node/variables/draft.h"

#include <algorithm>
#include <map>
#include <numeric>

#include <fmt/format.h>
#include <set>
#include "common/time/timeline.h"
#include "node/screening/lines.h"
#include "node/screening/sentinels.h"
#include "node/screening/variable_side.h"
#include "node/variables/categories.h"
#include "node/variables/draft_rules.h"
#include "node/variables/encoding.h"

namespace fedmc::node {
namespace {

void Widen(const Variable& other, Variable& variable) {
  variable.declared = variable.declared && other.declared && variable.codes == other.codes;
  if (other.scale != variable.scale) variable.scale = VariableScale::kLinear;
  const bool is_other_circle = variable.type == VariableType::kAngle &&
                               (other.low != variable.low || other.high != variable.high);
  const auto is_whole = [](const Variable& one) { return one.IsWhole() || one.IsCategory(); };
  if (other.type == VariableType::kCensored || variable.type == VariableType::kCensored) {
    variable.type = VariableType::kCensored;
  } else if (other.type != variable.type || is_other_circle) {
    variable.type =
        is_whole(other) && is_whole(variable) ? VariableType::kWhole : VariableType::kNumber;
  }
  variable.low = std::min(variable.low, other.low);
  variable.high = std::max(variable.high, other.high);
  for (const double code : other.missing) {
    if (std::ranges::count(variable.missing, code) == 0) variable.missing.push_back(code);
  }
}

// A column's values in order of time, or all over a line that has no order.
std::vector<double> ValuesOf(const Line& line, const SparseColumns& data,
                             const std::vector<uint32_t>& ranks, size_t most) {
  std::vector<std::pair<uint32_t, double>> ranked;
  const size_t stride = ranks.empty() && line.values.size() > most ? line.values.size() / most : 1;
  for (size_t i = 0; i < line.values.size() && ranked.size() < most; i += stride)
    ranked.emplace_back(ranks.empty() ? 0 : ranks[data.rows[line.EntryOf(i)]], line.values[i]);
  constexpr auto kRank = &std::pair<uint32_t, double>::first;
  if (!std::ranges::is_sorted(ranked, {}, kRank)) std::ranges::stable_sort(ranked, {}, kRank);
  std::vector<double> values;
  for (const auto& [rank, value] : ranked) values.push_back(value);
  return values;
}

// A draft erases what it takes for a code, so it asks more than a warning does. A common 99 may be
// a price, a lone 360 a term, and many zeros a machine that is off or people who do not work.
bool IsSurelyACode(double code, double share, bool in_time, bool in_most_variables) {
  constexpr double kNoReading = 1e9;
  constexpr double kRare = 0.1;
  if (code == 0) return share <= (!in_most_variables ? kRare : in_time ? 2 * kRare : 6 * kRare);
  if (code < 0 || code > kNoReading) return true;
  const bool is_spelt_as_one =
      HasSentinelDigits(code) || code < 10 || fmt::format("{}", code).starts_with('9');
  return is_spelt_as_one && (code > 990 || share <= 2 * kRare);
}

Codebook Drafted(const TableView& table, Side side, size_t most_variables, size_t most_values) {
  Codebook draft{{}, side, {}, /*drafted=*/true};
  if (table.order.valueless()) return draft;
  const bool in_time = HasDatedRows(table);
  std::vector<uint32_t> ranks;
  if (draft.side == Side::kColumns) {
    ranks.resize(table.row_ids.size());
    const std::vector<uint32_t> rows =
        most_values == SIZE_MAX ? RowsInOrder(table.row_ids, table.order) : std::vector<uint32_t>();
    for (uint32_t rank = 0; rank < rows.size(); ++rank) ranks[rows[rank]] = rank;
  }
  std::optional<std::map<size_t, std::vector<double>>> codes;
  if (most_values == SIZE_MAX) codes = MissingCodesByLine(table, draft.side);
  size_t with_zero = 0;
  for (const auto& [line, found] : codes.value_or(std::map<size_t, std::vector<double>>()))
    with_zero += std::ranges::count(found, 0.0);
  ForEachLine(table.data, table.row_ids.size(), draft.side, [&](const Line& line) {
    const bool pooled = line.line == Line::kPooled;
    if ((pooled && draft.side != Side::kNone) || draft.variables.size() >= most_variables) return;
    Variable& variable = draft.variables.emplace_back();
    variable.drafted = true;
    variable.name = pooled ? std::string(kEveryVariable) : table.IdsOf(draft.side)[line.line];
    std::vector<double> values = ValuesOf(line, table.data, ranks, most_values);
    variable.missing = codes ? (*codes)[line.line] : FindMissingCodes(values);
    std::erase_if(variable.missing, [&](double code) {
      const auto share = static_cast<double>(std::ranges::count(values, code)) /
                         static_cast<double>(values.size());
      return !IsSurelyACode(code, share, in_time,
                            with_zero >= 3 && 2 * with_zero >= table.IdsOf(side).size());
    });
    std::erase_if(values,
                  [&](double value) { return std::ranges::count(variable.missing, value) > 0; });
    JudgeVariable(values, /*in_order=*/!ranks.empty(), variable);
    // Rounding would only spoil a prediction of a rating.
    if (pooled && variable.type == VariableType::kWhole) variable.type = VariableType::kNumber;
  });
  // Without dates, one variable that never falls is what the lines are sorted by.
  const auto totals = static_cast<size_t>(
      std::ranges::count(draft.variables, VariableType::kTotal, &Variable::type));
  // A root bends a variable's relation to those that have none.
  const auto roots = static_cast<size_t>(
      std::ranges::count(draft.variables, VariableScale::kRoot, &Variable::scale));
  for (Variable& variable : draft.variables) {
    if (variable.scale == VariableScale::kRoot && 2 * roots <= draft.variables.size())
      variable.scale = VariableScale::kLinear;
    if (variable.type == VariableType::kTotal && !in_time &&
        (totals < 2 || 2 * totals < draft.variables.size()))
      variable.type = VariableType::kNumber;
  }
  return draft;
}

}  // namespace

Codebook DraftCodebook(const TableView& table) {
  return DraftCodebook(table, SideOfVariables(table));
}

Codebook DraftCodebook(const TableView& table, Side side) {
  return Drafted(table, side, SIZE_MAX, SIZE_MAX);
}

Codebook SketchCodebook(const TableView& table, Side side) {
  constexpr size_t kVariables = 256;
  constexpr size_t kValues = 600;
  return Drafted(table, side, kVariables, kValues);
}

void AgreeOnDrafts(std::span<Table> tables) {
  const auto drafts = std::ranges::find(
      tables, true, [](const Table& table) { return table.field_order.codebook.drafted; });
  if (drafts == tables.end() || drafts->field_order.codebook.side == Side::kColumns) return;
  const Side side = drafts->field_order.codebook.side;
  const auto is_alike = [&](const Table& table) {
    return table.field_order.codebook.empty() || table.field_order.codebook.side == side;
  };
  if (!std::ranges::all_of(tables, is_alike)) return;
  Codebook all{{}, side};
  for (Table& table : tables) {
    for (const Variable& variable : table.field_order.codebook.variables) {
      Variable* known = all.Find(variable.name);
      if (known == nullptr) known = &all.variables.emplace_back(variable);
      if (variable.drafted && known->spellings.empty() && !variable.spellings.empty())
        *known = variable;
      if (variable.drafted && known->spellings.empty()) Widen(variable, *known);
    }
    MatchWords(table, all);
  }
  DraftCategories(tables, all);
  for (Table& table : tables) {
    Codebook& own = table.field_order.codebook;
    Codebook agreed{all.variables, side, own.missing_words, /*drafted=*/true, /*agreed=*/true};
    MatchWords(table, all);
    // A file's words and units are its own.
    for (const Variable& variable : own.variables) {
      if (!variable.spellings.empty() || (!variable.drafted && !variable.IsUnordered()))
        *agreed.Find(variable.name) = variable;
    }
    own = std::move(agreed);
  }
}

void KeepEncodings(const Codebook& earlier, Table& table) {
  Codebook& draft = table.field_order.codebook;
  if (!earlier.drafted || !draft.drafted || earlier.side != draft.side) return;
  Codebook known = earlier;
  std::erase_if(known.variables, [](const Variable& variable) { return !variable.drafted; });
  MatchWords(table, known);
  Ids names;
  for (const Variable& variable : draft.variables) names.push_back(variable.name);
  const std::vector<const Variable*> before = earlier.VariablesOf(names);
  const CellVariables cells(draft, table.row_ids, table.column_ids);
  std::set<const Variable*> with_zero;
  for (size_t k = 0; k < table.data.columns(); ++k) {
    for (uint64_t e = table.data.starts[k]; e < table.data.starts[k + 1]; ++e) {
      if (table.data.values[e] == 0) with_zero.insert(cells.At(table.data.rows[e], k));
    }
  }
  for (size_t i = 0; i < names.size(); ++i) {
    Variable& variable = draft.variables[i];
    if (!variable.drafted || before[i] == nullptr || !before[i]->drafted ||
        (before[i]->scale == VariableScale::kLog && with_zero.contains(&variable)))
      continue;
    if (before[i]->type == VariableType::kAngle) {
      std::vector<double> missing = std::move(variable.missing);
      variable = *before[i];
      variable.missing = std::move(missing);
    } else if (variable.type != VariableType::kAngle && !variable.IsCategory() &&
               variable.low >= 0) {
      variable.scale = before[i]->scale;
    }
  }
}

std::vector<uint32_t> RowsInOrder(const Ids& row_ids, const FieldOrder& order) {
  std::vector<uint32_t> rows(row_ids.size());
  std::iota(rows.begin(), rows.end(), 0);
  if (order.time_reading != TimeReading::kNone || !AreDates(row_ids)) return rows;
  const std::vector<double> times = TimesOf(
      row_ids, SettleDates(row_ids, order.dates, {}, /*alone=*/true).value_or(TimeReading::kNone));
  if (!times.empty()) std::ranges::stable_sort(rows, {}, [&](uint32_t j) { return times[j]; });
  return rows;
}

}  // namespace fedmc::node
