#include "python/native/tables.h"

#include <fcntl.h>

#include <cmath>

#include "common/base/limits.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/options/config_file.h"
#include "node/input/field_names.h"
#include "node/input/field_plan.h"
#include "node/input/word_fields.h"
#include "node/reading/reader.h"
#include "node/variables/codebook_file.h"

namespace fedmc::python {
namespace {

// `records` are a frame's first lines as text, after its `header` if it has one.
py::dict PlanFrame(const std::string& name, const std::vector<std::vector<std::string>>& records,
                   bool header, bool whole, const Flags& flags, bool for_ranking,
                   const node::FieldOrder& training, bool queries) {
  node::Sample sample{{"comma", ","}, {}, records.at(0).size(), {}, header, whole};
  for (size_t i = 0; i < records.size(); ++i)
    sample.records.push_back({header && i > 0 ? i - 1 : i, records[i]});
  const node::LayoutHints hints{training, queries};
  node::InputOptions input;
  input.for_ranking = for_ranking;
  node::FieldPlan plan;
  RunUnlocked([&]() -> Status {
    RETURN_IF_ERROR(SetFlags(node::InputFlags(&input), flags));
    input.header = header ? "yes" : "no";
    ASSIGN_OR_RETURN(input.listed,
                     training.codebook.empty() ? node::CodebookOf(input) : training.codebook);
    std::vector<uint32_t> word_fields;
    const StatusOr<node::FieldPlan> planned =
        node::PlanWithWords(sample, input, hints, word_fields);
    if (planned.ok()) plan = *planned;
    return WithContext(planned.status(), name);
  });
  using py::literals::operator""_a;
  return py::dict("positions"_a = plan.layout.positions, "id_fields"_a = plan.id_fields,
                  "named"_a = plan.layout.named, "of_people"_a = plan.layout.of_people,
                  "side"_a = plan.side,
                  "warnings"_a = node::WarningsOf(plan, sample, input, hints));
}

// The numbers; for each text that is none, its place and the problem; and each one's Censoring.
py::tuple ParseValues(const std::vector<std::string>& texts, const Flags& flags) {
  std::vector<double> values;
  std::vector<int8_t> sides;
  std::vector<std::pair<size_t, std::string>> faults;
  RunUnlocked([&]() -> Status {
    node::InputOptions input;
    RETURN_IF_ERROR(SetFlags(node::InputFlags(&input), flags));
    ASSIGN_OR_RETURN(const node::Codebook codebook, node::CodebookOf(input));
    input.missing.insert(input.missing.end(), codebook.missing_words.begin(),
                         codebook.missing_words.end());
    node::ValueParser parser(input);
    for (const std::string& text : texts) parser.Preview(Trim(text));
    for (const std::string& text : texts) {
      const StatusOr<double> value = parser.Parse(Trim(text));
      if (!value.ok())
        faults.emplace_back(values.size(), Quote(text) + " " + Message(value.status()));
      values.push_back(value.value_or(NAN));
      std::string_view cell = text;
      sides.push_back(static_cast<int8_t>(std::isnan(values.back()) ? node::Censoring::kNone
                                                                    : node::TakeCensoring(cell)));
    }
    return OkStatus();
  });
  return py::make_tuple(Copied(values), faults, Copied(sides));
}

// Notes in `order` that the field `name` holds `words`. Returns the code of each, or NaN. They are
// `declared` if they are the categories of a type.
std::vector<double> DeclareWords(node::FieldOrder& order, const std::string& name, const Ids& words,
                                 bool declared, bool ordered, const Flags& flags) {
  std::vector<double> codes;
  RunUnlocked([&]() -> Status {
    node::InputOptions input;
    RETURN_IF_ERROR(SetFlags(node::InputFlags(&input), flags));
    ASSIGN_OR_RETURN(input.listed, node::CodebookOf(input));
    input.missing.insert(input.missing.end(), input.listed.missing_words.begin(),
                         input.listed.missing_words.end());
    node::WordCodes found(input);
    if (declared) found.TakeAllWords(name);
    for (const std::string& word : words) found.Preview(name, word);
    for (const std::string& word : words) {
      const StatusOr<double> code = found.Code(name, word);
      if (!code.ok())
        return InputError("field {}: {} {}", Quote(name), Quote(word), Message(code.status()));
      codes.push_back(*code);
    }
    if (const auto warning = found.Warning()) Warn("{}", *warning);
    for (node::Variable& variable : std::move(found).Take().variables) {
      if (ordered) variable.type = node::VariableType::kOrdinal;
      order.codebook.variables.push_back(std::move(variable));
    }
    return OkStatus();
  });
  return codes;
}

// The same for a category of numbers.
void DeclareCodes(node::FieldOrder& order, const std::string& name,
                  const std::vector<double>& codes, bool ordered) {
  using Type = node::VariableType;
  order.codebook.variables.push_back({.name = name,
                                      .type = ordered             ? Type::kOrdinal
                                              : codes.size() == 2 ? Type::kBinary
                                                                  : Type::kNominal,
                                      .codes = codes,
                                      .levels = Ids(codes.size()),
                                      .drafted = true,
                                      .declared = true});
}

Ids ListedCategories(const Flags& flags) {
  Ids names;
  RunUnlocked([&]() -> Status {
    node::InputOptions input;
    RETURN_IF_ERROR(SetFlags(node::InputFlags(&input), flags));
    ASSIGN_OR_RETURN(const node::Codebook codebook, node::CodebookOf(input));
    for (const node::Variable& variable : codebook.variables) {
      if (variable.IsCategory()) names.push_back(variable.name);
    }
    return OkStatus();
  });
  return names;
}

void MarkMissing(const py::buffer& array, const Flags& flags) {
  const Borrowed<double> values(array);
  RunUnlocked([&]() -> Status {
    node::InputOptions input;
    RETURN_IF_ERROR(SetFlags(node::InputFlags(&input), flags));
    const node::ValueParser parser(input);
    for (double& value : values.span()) {
      if (parser.MarksMissing(value)) value = NAN;
    }
    return OkStatus();
  });
}

// Checks the flags too.
bool Transposes(const Flags& flags) {
  node::InputOptions input;
  RunUnlocked([&] { return SetFlags(node::InputFlags(&input), flags); });
  return input.transpose;
}

std::vector<std::string> InputArgumentsIn(const std::string& config) {
  node::InputOptions input;
  std::vector<std::string> arguments;
  RunUnlocked([&] {
    return ApplyPartOfConfigFile(config, Forwarded(node::InputFlags(&input), &arguments));
  });
  return arguments;
}

Status CheckIds(const Ids& ids) {
  if (ids.size() > kMaxIds) return InputError("it is past the limit of {} ids", kMaxIds);
  for (const std::string& id : ids) {
    if (id.size() > kMaxIdBytes)
      return InputError("{} is an id over the limit of {} bytes", Quote(id), kMaxIdBytes);
  }
  return OkStatus();
}

Status CheckSize(const node::EntryList& list) {
  if (list.size() == 0) return InputError("it holds no entries");
  if (list.size() > kMaxEntries)
    return InputError("it has over the limit of {} entries; split it between nodes", kMaxEntries);
  RETURN_IF_ERROR(CheckIds(list.row_ids));
  return CheckIds(list.column_ids);
}

node::Table MakeTable(const std::string& name, Ids line_ids, Ids field_ids,
                      const py::buffer& line_array, const py::buffer& field_array,
                      const py::buffer& value_array, const py::buffer& place_array,
                      const py::buffer& time_array, const py::buffer& side_array,
                      node::FieldOrder order, node::Sheet sheet, const Flags& flags,
                      bool for_ranking, bool quiet, bool for_training) {
  const Borrowed<const uint32_t> lines(line_array);
  const Borrowed<const uint32_t> fields(field_array);
  const Borrowed<const double> values(value_array);
  const Borrowed<const uint32_t> places(place_array);
  const Borrowed<const double> times(time_array);
  const Borrowed<const int8_t> sides(side_array);
  node::Table table;
  RunUnlocked([&]() -> Status {
    node::InputOptions input;
    input.for_ranking = for_ranking;
    RETURN_IF_ERROR(SetFlags(node::InputFlags(&input), flags));
    order.dates = input.dates;
    std::optional<GatheredWarnings> unheard;
    if (quiet) unheard.emplace();
    if (!sheet.empty()) sheet.line_ids = line_ids;
    if (!sheet.IsConsistent()) return InputError("{}: its other fields do not fit its lines", name);
    StatusOr<node::EntryList> list =
        ListCells(std::move(line_ids), std::move(field_ids), lines.span(), fields.span(),
                  values.span(), places.span(), times.span(), order);
    RETURN_IF_ERROR(WithContext(list.ok() ? CheckSize(*list) : list.status(), name));
    list->sheet = std::move(sheet);
    for (size_t i = 0; i < std::min<size_t>(sides.span().size(), list->size()); ++i) {
      if (sides.span()[i] != 0)
        list->censored.emplace_back(i, static_cast<node::Censoring>(sides.span()[i]));
    }
    ASSIGN_OR_RETURN(table, node::FinishTable(*list, name, input, for_training));
    return OkStatus();
  });
  return table;
}

}  // namespace

StatusOr<node::EntryList> ListCells(Ids line_ids, Ids field_ids, std::span<const uint32_t> lines,
                                    std::span<const uint32_t> fields,
                                    std::span<const double> values,
                                    std::span<const uint32_t> places, std::span<const double> times,
                                    const node::FieldOrder& order) {
  const auto fits = [&](size_t size) { return size == 0 || size == lines.size(); };
  if (fields.size() != lines.size() || !fits(values.size()) || !fits(places.size()) ||
      !fits(times.size()))
    return InputError("the arrays of its cells differ in length");
  node::EntryList list;
  list.field_order = order;
  list.times.assign(times.begin(), times.end());
  for (size_t i = 0; i < lines.size(); ++i) {
    if (lines[i] >= line_ids.size() || fields[i] >= field_ids.size())
      return InputError("cell {} has no id", i);
    if (!values.empty() && !std::isfinite(values[i])) {
      return InputError("{}: {} is not finite; make it NaN if it marks a missing value",
                        node::NameCell({}, line_ids[lines[i]], field_ids[fields[i]]), values[i]);
    }
    list.Add({lines[i], fields[i], values.empty() ? NAN : values[i]},
             places.empty() ? i : places[i]);
  }
  list.row_ids = std::move(line_ids);
  list.column_ids = std::move(field_ids);
  if (order.transposed) list.SwapRowsAndColumns();
  return list;
}

void BindTables(py::module_& module) {
  py::class_<node::FieldOrder>(module, "FieldOrder")
      .def(py::init<>())
      .def_readwrite("positions", &node::FieldOrder::positions)
      .def_readwrite("names", &node::FieldOrder::names)
      .def_readwrite("field_count", &node::FieldOrder::field_count)
      .def_readwrite("transposed", &node::FieldOrder::transposed)
      .def_readwrite("ignored", &node::FieldOrder::ignored)
      .def_readwrite("id_fields", &node::FieldOrder::id_fields)
      .def("declare_words", DeclareWords)
      .def("declare_codes", DeclareCodes);
  py::class_<node::Sheet>(module, "Sheet")
      .def(py::init([](Ids names, std::vector<int32_t> roles, Ids texts) {
        const bool header = !names.empty();
        return node::Sheet{std::move(names), std::move(roles), header, {}, std::move(texts)};
      }));
  module.attr("VALUE") = int{node::Sheet::kValue};
  module.attr("ID") = int{node::Sheet::kId};
  module.attr("IGNORED") = int{node::Sheet::kIgnored};
  py::class_<node::Table>(module, "Table")
      .def("write", [](node::Table& table, const std::string& path) {
        RunUnlocked([&]() -> Status {
          ASSIGN_OR_RETURN(const File file, File::Open(path, O_WRONLY | O_TRUNC));
          return node::WriteTable(file, table);
        });
      });
  module.attr("SAMPLE_LINES") = node::kSampleRecords;
  module.def("input_flags", [] {
    node::InputOptions unused;
    std::vector<std::string> names;
    for (const Option& option : node::InputFlags(&unused)) names.push_back(option.name);
    return names;
  });
  module.def("input_arguments_in", InputArgumentsIn);
  module.def("transposes", Transposes);
  module.def("names_row_and_column", node::NamesRowAndColumn);
  module.def("is_time_label", node::IsTimeLabel);
  module.def("is_date", IsDate);
  module.def("plan_fields", PlanFrame);
  module.def("parse_values", ParseValues);
  module.def("mark_missing", MarkMissing);
  module.def("make_table", MakeTable);
  module.def("listed_categories", ListedCategories);
  module.def("are_levels", node::AreLevels);
}

}  // namespace fedmc::python
