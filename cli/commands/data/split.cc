#include <algorithm>
#include <memory>
#include <span>

#include "cli/commands/commands.h"
#include "cli/launch/local_data.h"
#include "cli/output/csv_writer.h"
#include "common/base/limits.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "node/reading/reader.h"

namespace fedmc::cli {
namespace {

constexpr const char* kRowsFile = "rows.txt";

struct SplitArguments {
  std::string file;
  std::string out;
  int nodes = 0;
  node::InputOptions input;
};

Status SplitFile(const SplitArguments& arguments) {
  ASSIGN_OR_RETURN(const node::Table table, node::ReadTable(arguments.file, arguments.input));
  const node::SparseColumns& data = table.data;
  std::vector<size_t> filled;  // a long file cannot hold an empty column
  for (size_t k = 0; k < data.columns(); ++k) {
    if (data.Column(k).size() > 0) filled.push_back(k);
  }
  const size_t nodes = arguments.nodes;
  if (nodes > filled.size())
    return InputError("--nodes is {}, but {} has only {} with entries", nodes, arguments.file,
                      Count(filled.size(), "column"));
  std::vector<std::string> files = NumberedNodeNames(nodes);
  for (std::string& file : files) file += ".csv";
  files.emplace_back(kRowsFile);
  const Path out = arguments.out;
  RETURN_IF_ERROR(MakeOutputFolder(out, files));

  const bool weighed = !table.field_order.events.empty();
  const bool valueless = table.field_order.valueless() && !weighed;
  const bool timed = table.times.columns() > 0;
  if (weighed)
    Warn("the parts have each cell's total weight as a value; fit them with --task ranking");
  // Where repeats are plainly events or counts, the parts must add up as the whole does.
  const bool keeps_repeats = node::HasRepeatedEvents(table);
  if (table.earlier.entries() > 0 && !keeps_repeats)
    Warn(
        "the parts have only the last value of a repeated cell; for ranking on counts, pass "
        "--duplicates sum");
  const auto rows = IdFields(table.row_ids, arguments.input.spreadsheet);
  const auto columns = IdFields(table.column_ids, arguments.input.spreadsheet);
  for (size_t node = 0; node < nodes; ++node) {
    ASSIGN_OR_RETURN(CsvWriter csv, CsvWriter::ToFile(out / files[node]));
    csv.Field(valueless ? "row,column" : "row,column,value");
    if (timed) csv.Field("timestamp");
    csv.EndLine();
    for (size_t i = node; i < filled.size(); i += nodes) {
      const auto [begin, end] = data.Column(filled[i]);
      for (uint64_t e = begin; e < end; ++e) {
        const auto earlier =
            keeps_repeats ? table.earlier.Find(data.rows[e], filled[i]) : std::nullopt;
        const std::span<const double> times = table.times.ItemsOf(data.rows[e], filled[i]);
        const auto write = [&](double value, size_t nth_time) {
          csv.Field(rows[data.rows[e]]).Field(columns[filled[i]]);
          if (!valueless) csv.Field(value);
          if (nth_time < times.size()) csv.Field(times[nth_time]);
          if (timed && nth_time >= times.size()) csv.Field("");
          csv.EndLine();
        };
        if (earlier) write(table.earlier.values[*earlier], 0);
        if (!valueless) write(data.values[e], times.empty() ? 0 : times.size() - 1);
        for (size_t line = 0; valueless && line < static_cast<size_t>(data.values[e]); ++line)
          write(1, line);
      }
    }
    RETURN_IF_ERROR(csv.Close());
  }
  RETURN_IF_ERROR(WriteFile(out / kRowsFile, CatalogueText(table.row_ids)));
  for (const std::string& file : files) RETURN_IF_ERROR(Print((out / file).string() + "\n"));
  return OkStatus();
}

}  // namespace

Command SplitCommand() {
  const auto a = std::make_shared<SplitArguments>();
  const Options own{
      Required(PathOption("FILE", "", "A file of entries", &a->file)),
      Required(IntegerOption("nodes", "G", "The number of files to split the columns among", 1,
                             kMaxNodes, &a->nodes)),
      Required(PathOption("out", "DIR",
                          "Folder for node1.csv, node2.csv, ... and the catalogue rows.txt",
                          &a->out))};
  return {"split", "Split a file's columns into one file for each node",
          "fedmc split ratings.csv --nodes 3 --out parts", own + node::InputFlags(&a->input),
          [a] { return SplitFile(*a); }};
}

}  // namespace fedmc::cli
