#include "node/variables/other_units.h"

#include <map>
#include "common/base/text.h"
#include "node/variables/encoding.h"

namespace fedmc::node {
namespace {

// The first of those that do equally well.
ptrdiff_t LikeliestUnit(const std::vector<OtherUnit>& units, const Variable& variable,
                        const Codebook& codebook, const Table& table) {
  const CellVariables variables(codebook, table.row_ids, table.column_ids);
  const SparseColumns& data = table.data;
  std::vector<double> within(units.size());
  for (size_t k = 0; k < data.columns(); ++k) {
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
      for (size_t i = 0; i < units.size() && variables.At(data.rows[e], k) == &variable; ++i) {
        const double value = units[i].factor * data.values[e] + units[i].shift;
        within[i] += value >= variable.low && value <= variable.high ? 1 : 0;
      }
    }
  }
  // A few stray values are no reason to convert.
  within[0] *= 2;
  return std::ranges::max_element(within) - within.begin();
}

void Convert(const OtherUnit& unit, Variable& variable) {
  variable.factor = unit.factor;
  variable.shift = unit.shift;
  for (double* bound : {&variable.low, &variable.high})
    *bound = (*bound - unit.shift) / unit.factor;
  if (variable.IsWhole()) variable.type = VariableType::kNumber;
}

}  // namespace

std::optional<std::vector<OtherUnit>> ParseOtherUnits(const std::string& text) {
  std::vector<OtherUnit> units;
  for (const std::string& item : SplitList(text, '|')) {
    const size_t equals = item.rfind('=');
    const std::vector<std::string> numbers = SplitList(item.substr(equals + 1), ':');
    if (equals == std::string::npos || numbers.empty() || numbers.size() > 2) return std::nullopt;
    const OtherUnit& unit = units.emplace_back(OtherUnit{
        std::string(Trim(item.substr(0, equals))), ParseNumber<double>(numbers[0]).value_or(NAN),
        numbers.size() == 2 ? ParseNumber<double>(numbers[1]).value_or(NAN) : 0});
    if (unit.name.empty() || !(unit.factor > 0) || !std::isfinite(unit.factor + unit.shift))
      return std::nullopt;
  }
  return units;
}

Status ChooseUnits(const InputOptions& options, const Table& table, Codebook& codebook,
                   ReadReport& report) {
  std::map<std::string, std::string> named;
  for (const std::string& item : options.units) {
    const std::string name = item.substr(0, item.find('='));
    if (name == item || codebook.Find(name) == nullptr)
      return InputError("--units has {}, and takes VARIABLE=UNIT for variables of the --codebook",
                        Quote(item));
    named[name] = item.substr(name.size() + 1);
  }
  for (Variable& variable : codebook.variables) {
    if (variable.other_units.empty() && !named.contains(variable.name)) continue;
    std::vector<OtherUnit> units =
        ParseOtherUnits(variable.other_units).value_or(std::vector<OtherUnit>());
    units.insert(units.begin(), {variable.unit});
    const auto unit = named.contains(variable.name)
                          ? std::ranges::find(units, named[variable.name], &OtherUnit::name)
                          : units.begin() + LikeliestUnit(units, variable, codebook, table);
    if (unit == units.end())
      return InputError("the codebook has no unit {} for {}; add it under other_units",
                        Quote(named[variable.name]), Quote(variable.name));
    if (unit == units.begin()) continue;
    Convert(*unit, variable);
    if (named.contains(variable.name)) continue;
    codebook.drafted = true;
    report.warnings.push_back(
        fmt::format("{} is read as {}, in which it suits its bounds, and is filled in that unit; "
                    "--units says otherwise",
                    Quote(variable.name), Quote(unit->name)));
  }
  return OkStatus();
}

}  // namespace fedmc::node
