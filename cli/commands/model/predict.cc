#include <memory>

#include "cli/commands/commands.h"
#include "cli/commands/model/model_arguments.h"
#include "cli/output/csv_writer.h"

namespace fedmc {
namespace {

struct PredictArguments {
  ModelArguments model;
  std::string queries;
};

Status Predict(const PredictArguments& arguments) {
  const ModelArguments& model = arguments.model;
  ASSIGN_OR_RETURN(Predictor predictor, OpenModel(model, /*with_entries=*/false));
  ASSIGN_OR_RETURN(const EntryList queries,
                   ReadQueriesFor(predictor, arguments.queries, model.input));
  const auto rows = IdFields(queries.row_ids, model.input.spreadsheet);
  const auto columns = IdFields(queries.column_ids, model.input.spreadsheet);

  const bool transposed = queries.field_order.transposed;
  const ValueRange range = ClipRange(model, predictor);
  ASSIGN_OR_RETURN(const std::unique_ptr<Intervals> intervals, OpenIntervals(model, predictor));
  const std::vector<uint32_t> model_rows = predictor.FindRows(queries.row_ids);
  ASSIGN_OR_RETURN(const std::vector<uint32_t> model_columns,
                   predictor.FindColumns(queries.column_ids));

  CsvWriter csv;
  csv.Field(intervals ? "row,column,prediction,basis,low,high" : "row,column,prediction,basis")
      .EndLine();
  NegativeFills fills;
  ASSIGN_OR_RETURN(
      BasisCounts counts,
      PredictCells(predictor, queries, range, [&](const Entry& cell, Basis basis) {
        csv.Pair(rows[cell.row], columns[cell.column], transposed).Field(cell.value);
        csv.Field(kBasisNames[static_cast<size_t>(transposed ? Transposed(basis) : basis)]);
        if (intervals) {
          const Interval interval =
              intervals->At(model_rows[cell.row], model_columns[cell.column], range);
          csv.Field(interval.low).Field(interval.high);
        }
        csv.EndLine();
        fills.Add(cell.value, predictor.model().non_negative);
        return csv.ok();
      }));
  RETURN_IF_ERROR(csv.Close());
  AdviseOn(fills, model, predictor);
  if (transposed) std::swap(counts[1], counts[2]);
  WarnOfUnknownIds(counts);
  return OkStatus();
}

}  // namespace

Command PredictCommand() {
  const auto a = std::make_shared<PredictArguments>();
  return {"predict", "Print row,column,prediction,basis for each query, in order",
          "fedmc predict out pairs.csv --clip 0.5,5",
          ModelFlags(&a->model,
                     {Required(PathOption(
                          "QUERIES", "", "Pairs of row,column, or a file of entries", &a->queries)),
                      IntervalFlag(&a->model)}),
          [a] { return Predict(*a); }};
}

}  // namespace fedmc
