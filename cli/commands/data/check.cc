#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <nlohmann/json.hpp>

#include "cli/commands/commands.h"
#include "cli/output/csv_writer.h"
#include "cli/output/fact_sheet.h"
#include "common/base/log.h"
#include "common/files/byte_source.h"
#include "node/input/row_features.h"
#include "node/reading/reader.h"
#include "node/variables/advice.h"
#include "node/variables/codebook_file.h"
#include "node/variables/level_coding.h"

namespace fedmc::cli {
namespace {

struct CheckArguments {
  std::string file;
  std::string row_features;
  std::string write_codebook;
  std::string task;
  bool json = false;
  bool list_rows = false;
  node::InputOptions input;
};

Ids FirstFew(const Ids& ids) {
  return {ids.begin(), ids.begin() + std::min<ptrdiff_t>(std::ssize(ids), 3)};
}

// Small numbers are counts, such as of days.
Json ShownTime(double time) {
  constexpr double kFirstDate = 1e8;
  return std::abs(time) < kFirstDate ? Json(time) : Json(SpellInIso(time));
}

Json DescribeTimes(const node::Table& table) {
  const std::vector<double>& times = table.times.values;
  if (times.empty()) return Json::object();
  const auto [first, last] = std::ranges::minmax(times);
  return {{"time_field", table.field_order.time_field},
          {"timed_lines", times.size()},
          {"first_time", ShownTime(first)},
          {"last_time", ShownTime(last)}};
}

Json Describe(const node::Table& table, const node::ReadReport& report) {
  const std::vector<double>& values = table.data.values;
  long double sum = 0;
  for (const double value : values) sum += value;
  Json facts{{"layout", report.layout},
             {"encoding", report.encoding},
             {"gzipped", report.compression == "gzip"},
             {"compression", report.compression.empty() ? Json() : Json(report.compression)},
             {"delimiter", report.delimiter},
             {"decimal", report.decimal},
             {"header_line", report.header_line > 0 ? Json(report.header_line) : Json()}};
  if (!report.format.empty() && report.format != report.compression)
    facts["format"] = report.format;
  if (!report.reading.empty()) facts["added_options"] = report.reading;
  const node::FieldOrder& order = table.field_order;
  for (size_t role = 0; role < std::min<size_t>(order.positions.size(), 3); ++role) {
    const size_t meant = order.transposed && role < 2 ? 1 - role : role;
    facts[std::array{"row_field", "column_field", "value_field"}[meant]] =
        role < order.names.size() ? order.names[role] : std::to_string(order.positions[role] + 1);
  }
  if (order.positions.size() == 2) facts["value_field"] = nullptr;
  if (!order.events.empty()) facts["event_field"] = order.event_field;
  if (order.transposed) facts["transposed"] = true;
  if (!order.id_fields.empty()) facts["id_fields"] = order.id_fields;
  if (!order.ignored.empty()) facts["ignored_fields"] = order.ignored;
  facts.update({{"rows", table.row_ids.size()},
                {"columns", table.column_ids.size()},
                {"entries", values.size()},
                {"missing", report.missing},
                {"duplicates", report.duplicates}});
  if (!values.empty()) {
    const auto [least, most] = std::minmax_element(values.begin(), values.end());
    facts.update(
        {{"mean", static_cast<double>(sum / values.size())}, {"min", *least}, {"max", *most}});
  }
  facts.update(DescribeTimes(table));
  if (table.notes.censored.entries() > 0)
    facts["censored_entries"] = table.notes.censored.entries();
  if (!order.person_field.empty())
    facts.update({{"person_field", order.person_field},
                  {"people", table.notes.People(table.column_ids.size()).size()}});
  for (const node::Variable& variable : order.codebook.variables) {
    if (variable.type != node::VariableType::kNumber)
      facts[fmt::format("{}_variables", NameOf(variable.type))].push_back(variable.name);
    if (variable.scale != node::VariableScale::kLinear)
      facts[fmt::format("{}_variables", NameOf(variable.scale))].push_back(variable.name);
  }
  facts.update(
      {{"first_rows", FirstFew(table.row_ids)}, {"first_columns", FirstFew(table.column_ids)}});
  return facts;
}

Json DescribeFeatures(const node::RowFeatures& features, const Ids& rows) {
  Json facts{{"described_rows", node::CountDescribed(features, rows)}};
  for (const auto& [field, kind] : features.kinds)
    facts[fmt::format("{}_features", kind)].push_back(field);
  return facts;
}

Status Check(const CheckArguments& arguments) {
  const bool drafts = !arguments.write_codebook.empty();
  if (drafts && Exists(arguments.write_codebook))
    return InputError("{} exists, and may have been edited; give --write-codebook a new file",
                      arguments.write_codebook);
  node::InputOptions input = arguments.input;
  input.for_ranking = arguments.task == "ranking";
  if (drafts) input.types = "auto";
  node::ReadReport report;
  ASSIGN_OR_RETURN(node::Table table, node::ReadTable(arguments.file, input, &report));
  if (drafts)
    RETURN_IF_ERROR(WriteFile(arguments.write_codebook,
                              node::CodebookText(table.field_order.codebook, input.spreadsheet)));
  if (arguments.list_rows)
    return Print(CatalogueText(node::WithLevelRows(table.field_order.codebook, table.row_ids)));
  if (input.for_ranking) table.data = node::TotalsOf(table);
  std::vector<std::string> doubts;
  for (node::Doubt& doubt : node::DoubtsAboutValues(table))
    doubts.push_back(std::move(doubt.message));
  if (const auto order = node::WarningOfUnusedOrder(table); order && !input.for_ranking)
    doubts.push_back(*order);
  for (const std::string& warning : doubts) {
    Warn("{}: {}", NameOfInput(arguments.file).string(), warning);
    report.warnings.push_back(warning);
  }
  Json facts = Describe(table, report);
  if (!arguments.row_features.empty()) {
    ASSIGN_OR_RETURN(const node::RowFeatures features,
                     node::ReadRowFeaturesFor(arguments.row_features, table.row_ids));
    facts.update(DescribeFeatures(features, table.row_ids));
  }
  if (arguments.json) facts["warnings"] = report.warnings;
  return PrintFacts(facts, arguments.json);
}

}  // namespace

Command CheckCommand() {
  const auto a = std::make_shared<CheckArguments>();
  const Options own{
      Required(PathOption("FILE", "", "A file of entries", &a->file)),
      PathOption("row-features", "FILE", "Also show how these features of the rows are read",
                 &a->row_features),
      PathOption("write-codebook", "FILE",
                 "Write the draft of --types auto here, to edit and give as --codebook",
                 &a->write_codebook),
      ChoiceOption("task", {"auto", "values", "ranking"}, "Read it as a run of this task would",
                   &a->task),
      SwitchOption("json", "Print JSON", &a->json),
      SwitchOption("list-rows", "Print the row ids instead, as a catalogue", &a->list_rows)};
  return {"check", "Show how a file is read", "fedmc check ratings.csv",
          own + node::InputFlags(&a->input), [a] { return Check(*a); }};
}

}  // namespace fedmc::cli
