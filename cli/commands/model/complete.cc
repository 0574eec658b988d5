#include <memory>

#include "cli/commands/commands.h"
#include "cli/commands/model/model_arguments.h"
#include "cli/output/table_writer.h"
#include "common/base/log.h"
#include "node/query/answers.h"
#include "node/query/imputations.h"
#include "node/query/table_shape.h"

namespace fedmc::cli {
namespace {

struct CompleteArguments {
  ModelArguments model;
  std::string format = "wide";
  node::DrawOptions draws;
  bool probabilities = false;
};

// `probabilities` may be null.
void WriteWide(const node::Predictor& predictor, bool spreadsheet,
               const node::Probabilities* probabilities, node::Filler& filler, CsvWriter& csv) {
  if (node::HasOwnShape(predictor))
    return TableWriter(predictor, spreadsheet, probabilities)
        .Write([&](uint32_t j, uint32_t k) { return filler.At(j, k).value; }, csv);
  ValueWriter values(predictor, spreadsheet);
  const auto rows = IdFields(predictor.trained().row_ids, spreadsheet);
  csv.Field("row");
  for (const std::string& column : IdFields(predictor.ColumnIds(), spreadsheet)) csv.Field(column);
  csv.EndLine();
  node::CompleteRows(predictor, filler.range(),
                     [&](uint32_t j, std::span<const node::FilledCell> cells) {
                       csv.Field(rows[j]);
                       for (uint32_t k = 0; k < cells.size(); ++k)
                         values.Write(filler.Note(cells[k], j, k).value, j, k, csv);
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
  ValueWriter values(predictor, spreadsheet);
  const auto write = [&](uint32_t j, uint32_t k, const node::FilledCell& cell) {
    values.Write(cell.value, j, k, csv.Pair(rows[j], columns[k], transposed));
    csv.Field(cell.observed ? "observed" : cell.censored ? "censored" : "predicted");
    if (intervals != nullptr) {
      const node::Interval interval =
          node::Filler::IntervalOf(cell, j, k, *intervals, filler.range());
      for (const double end : {interval.low, interval.high}) values.Write(end, j, k, csv);
    }
    csv.EndLine();
  };
  csv.Field(intervals != nullptr ? "row,column,value,source,low,high" : "row,column,value,source")
      .EndLine();
  if (transposed) {
    for (uint32_t k = 0; k < columns.size() && csv.ok(); ++k) {
      for (const uint32_t j : predictor.ShownRows()) write(j, k, filler.At(j, k));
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

Status WriteDraws(const CompleteArguments& arguments, const node::Predictor& predictor,
                  const node::ValueRange& range, CsvWriter& csv) {
  ASSIGN_OR_RETURN(const auto imputations,
                   node::Imputations::Open(predictor, arguments.draws.seed));
  // Every site must be able to run the study's analysis.
  TableWriter table(predictor, arguments.model.input.spreadsheet, nullptr,
                    /*with_unmeasured=*/true);
  table.WriteImputation(
      0, [&](uint32_t j, uint32_t k) { return node::MeasuredValue(predictor, j, k); }, csv);
  for (int number = 1; number <= arguments.draws.draws && csv.ok(); ++number) {
    const node::Predictor drawn = imputations.Numbered(number);
    table.WriteImputation(
        number,
        [&](uint32_t j, uint32_t k) { return node::CompleteCell(drawn, range, j, k).value; }, csv);
  }
  return OkStatus();
}

Status CheckCompletion(const CompleteArguments& arguments) {
  const bool wide = arguments.format == "wide";
  const bool draws = arguments.draws.draws > 0;
  if (draws && (!wide || arguments.model.query.interval > 0 || arguments.probabilities))
    return InputError(
        "--draws has a form of its own; leave out --format long, --interval and --probabilities");
  if (wide && arguments.model.query.interval > 0)
    return InputError("--interval needs --format long, which has room for low,high");
  return arguments.probabilities && !wide
             ? InputError("--probabilities adds fields to a table; leave out --format long")
             : OkStatus();
}

Status Complete(const CompleteArguments& arguments) {
  const ModelArguments& model = arguments.model;
  RETURN_IF_ERROR(CheckCompletion(arguments));
  ASSIGN_OR_RETURN(const node::Predictor predictor, OpenModel(model, /*with_entries=*/true));
  ASSIGN_OR_RETURN(const std::unique_ptr<const node::Intervals> intervals,
                   node::OpenIntervals(model.query, predictor));
  std::optional<node::Probabilities> probabilities;
  if (arguments.probabilities) {
    ASSIGN_OR_RETURN(probabilities, node::Probabilities::Open(predictor));
  }
  node::Filler filler(predictor, node::ClipRange(model.query, predictor));
  CsvWriter csv;
  if (arguments.draws.draws > 0) {
    RETURN_IF_ERROR(WriteDraws(arguments, predictor, filler.range(), csv));
  } else if (arguments.format == "wide") {
    WriteWide(predictor, model.input.spreadsheet, probabilities ? &*probabilities : nullptr, filler,
              csv);
  } else {
    WriteLong(predictor, model.input.spreadsheet, intervals.get(), filler, csv);
  }
  RETURN_IF_ERROR(csv.Close());
  filler.Advise();
  if (arguments.draws.draws == 0 && node::IsOfRecords(predictor.trained()))
    Info("{}", node::kNotForInference);
  return OkStatus();
}

}  // namespace

Command CompleteCommand() {
  const auto a = std::make_shared<CompleteArguments>();
  return {
      "complete", "Print the filled-in table; observed entries stay as given",
      "fedmc complete out > filled.csv",
      ModelFlags(
          &a->model,
          Options{ChoiceOption("format", {"wide", "long"},
                               "A table (default), or row,column,value,source lines", &a->format),
                  node::IntervalFlag(&a->model.query),
                  SwitchOption("probabilities",
                               "Add a field for each level of each category, with its probability",
                               &a->probabilities)} +
              node::DrawFlags(&a->draws)),
      [a] { return Complete(*a); }};
}

}  // namespace fedmc::cli
