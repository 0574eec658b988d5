#include <memory>

#include "cli/commands/commands.h"
#include "cli/commands/model/model_arguments.h"
#include "cli/output/sheet_writer.h"
#include "node/query/answers.h"
#include "node/query/table_shape.h"

namespace fedmc::cli {
namespace {

struct CompleteArguments {
  ModelArguments model;
  std::string format = "wide";
};

void WriteWide(const node::Predictor& predictor, bool spreadsheet, node::Filler& filler,
               CsvWriter& csv) {
  if (node::HasOwnShape(predictor))
    return WriteSheets(
        predictor, spreadsheet, [&](uint32_t j, uint32_t k) { return filler.At(j, k).value; }, csv);
  const auto rows = IdFields(predictor.trained().row_ids, spreadsheet);
  csv.Field("row");
  for (const std::string& column : IdFields(predictor.ColumnIds(), spreadsheet)) csv.Field(column);
  csv.EndLine();
  node::CompleteRows(predictor, filler.range(),
                     [&](uint32_t j, std::span<const node::FilledCell> cells) {
                       csv.Field(rows[j]);
                       for (uint32_t k = 0; k < cells.size(); ++k)
                         csv.Field(filler.Note(cells[k], j, k).value);
                       csv.EndLine();
                       return csv.ok();
                     });
}

// `intervals` may be null.
void WriteLong(const node::Predictor& predictor, bool spreadsheet, const node::Intervals* intervals,
               node::Filler& filler, CsvWriter& csv) {
  const auto rows = IdFields(predictor.trained().row_ids, spreadsheet);
  const auto columns = IdFields(predictor.ColumnIds(), spreadsheet);
  const bool transposed = predictor.trained().field_order.transposed;
  const auto write = [&](uint32_t j, uint32_t k, const node::FilledCell& cell) {
    csv.Pair(rows[j], columns[k], transposed)
        .Field(cell.value)
        .Field(cell.observed ? "observed" : "predicted");
    if (intervals != nullptr) {
      const node::Interval interval = filler.IntervalOf(cell, j, k, *intervals);
      csv.Field(interval.low).Field(interval.high);
    }
    csv.EndLine();
  };
  csv.Field(intervals != nullptr ? "row,column,value,source,low,high" : "row,column,value,source")
      .EndLine();
  if (transposed) {
    for (uint32_t k = 0; k < columns.size() && csv.ok(); ++k) {
      for (uint32_t j = 0; j < rows.size(); ++j) write(j, k, filler.At(j, k));
    }
    return;
  }
  node::CompleteRows(predictor, filler.range(),
                     [&](uint32_t j, std::span<const node::FilledCell> cells) {
                       for (uint32_t k = 0; k < cells.size(); ++k)
                         write(j, k, filler.Note(cells[k], j, k));
                       return csv.ok();
                     });
}

Status Complete(const CompleteArguments& arguments) {
  const ModelArguments& model = arguments.model;
  const bool wide = arguments.format == "wide";
  if (wide && model.query.interval > 0)
    return InputError("--interval needs --format long, which has room for low,high");
  ASSIGN_OR_RETURN(const node::Predictor predictor, OpenModel(model, /*with_entries=*/true));
  ASSIGN_OR_RETURN(const std::unique_ptr<const node::Intervals> intervals,
                   node::OpenIntervals(model.query, predictor));
  node::Filler filler(predictor, node::ClipRange(model.query, predictor));
  CsvWriter csv;
  if (wide) {
    WriteWide(predictor, model.input.spreadsheet, filler, csv);
  } else {
    WriteLong(predictor, model.input.spreadsheet, intervals.get(), filler, csv);
  }
  RETURN_IF_ERROR(csv.Close());
  filler.Advise();
  return OkStatus();
}

}  // namespace

Command CompleteCommand() {
  const auto a = std::make_shared<CompleteArguments>();
  return {"complete", "Print the filled-in table; observed entries stay as given",
          "fedmc complete out > filled.csv",
          ModelFlags(&a->model, {ChoiceOption("format", {"wide", "long"},
                                              "A table (default), or row,column,value,source lines",
                                              &a->format),
                                 node::IntervalFlag(&a->model.query)}),
          [a] { return Complete(*a); }};
}

}  // namespace fedmc::cli
