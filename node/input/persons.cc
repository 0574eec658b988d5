#include "node/input/persons.h"

#include <set>

#include "common/base/text.h"

namespace fedmc::node {
namespace {

std::optional<size_t> FieldNamed(const Sheet& sheet, const std::string& name) {
  if (const auto found = std::ranges::find(sheet.names, name); found != sheet.names.end())
    return found - sheet.names.begin();
  const size_t position = ParseNumber<size_t>(name).value_or(0);
  return position >= 1 && position <= sheet.names.size() ? std::optional(position - 1)
                                                         : std::nullopt;
}

std::optional<size_t> FirstOfSeveralIds(const Sheet& sheet) {
  if (std::ranges::count(sheet.roles, Sheet::kId) < 2) return std::nullopt;
  return std::ranges::find(sheet.roles, Sheet::kId) - sheet.roles.begin();
}

Ids TextsOf(const Sheet& sheet, size_t field) {
  const size_t place =
      field - std::ranges::count(std::span(sheet.roles).first(field), Sheet::kValue);
  Ids texts;
  for (size_t line = 0; line < sheet.line_ids.size(); ++line)
    texts.push_back(sheet.texts[line * sheet.TextsInALine() + place]);
  return texts;
}

// And not a few sites, each with many patients, or days, each with many hours.
bool SeemToBePeople(const Ids& persons) {
  constexpr size_t kFewestPeople = 8;
  constexpr size_t kMostVisitsOnAverage = 30;
  const size_t people = std::set(persons.begin(), persons.end()).size();
  return people >= kFewestPeople && people < persons.size() &&
         persons.size() <= kMostVisitsOnAverage * people && !IsDate(persons[0]);
}

}  // namespace

void SetPersons(Ids persons, Table& table) {
  table.notes.censored.starts.resize(persons.size() + 1, table.notes.censored.entries());
  table.notes.persons = std::move(persons);
}

Status FindPersons(const InputOptions& options, Table& table, ReadReport& report) {
  if (options.person == kNoPersonField || !table.field_order.person_field.empty())
    return OkStatus();
  const bool is_named = !options.person.empty();
  if (!table.field_order.transposed || table.sheet.empty())
    return is_named
               ? InputError(
                     "--person needs a table with a record on each line, read with --transpose")
               : OkStatus();
  const std::optional<size_t> field =
      is_named ? FieldNamed(table.sheet, options.person) : FirstOfSeveralIds(table.sheet);
  if (is_named && (!field || table.sheet.roles[*field] == Sheet::kValue))
    return InputError(
        "--person names {}, which must be a field that is among --id-fields or --ignore",
        Quote(options.person));
  if (!field) return OkStatus();
  Ids persons = TextsOf(table.sheet, *field);
  const std::string& name = table.sheet.names[*field];
  if (!is_named && !SeemToBePeople(persons)) {
    if (std::set(persons.begin(), persons.end()).size() < persons.size() && !IsDate(persons[0]))
      report.warnings.push_back(
          fmt::format("lines with the same {} count as different people, for privacy too. If they "
                      "are one person's, pass --person {}; if not, --person none",
                      Quote(name), *field + 1));
    return OkStatus();
  }
  table.field_order.person_field = name.empty() ? std::to_string(*field + 1) : name;
  table.field_order.person_found = !is_named;
  SetPersons(std::move(persons), table);
  if (!is_named)
    report.notes.push_back(
        fmt::format("lines with the same {} are taken for one person's visits; --person none makes "
                    "them strangers",
                    Quote(table.field_order.person_field)));
  return OkStatus();
}

void TakePersons(const FieldOrder& training, Table& table) {
  if (training.person_field.empty() || !table.field_order.transposed) return;
  const std::optional<size_t> field = FieldNamed(table.sheet, training.person_field);
  if (field && table.sheet.roles[*field] != Sheet::kValue)
    SetPersons(TextsOf(table.sheet, *field), table);
}

}  // namespace fedmc::node
