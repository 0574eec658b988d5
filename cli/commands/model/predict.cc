#include <memory>

#include "cli/commands/commands.h"
#include "cli/commands/model/model_arguments.h"
#include "cli/output/csv_writer.h"
#include "node/model/answers.h"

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

  ASSIGN_OR_RETURN(const std::unique_ptr<Intervals> intervals,
                   OpenIntervals(model.query, predictor));
  RETURN_IF_ERROR(predictor.FindColumns(queries.column_ids).status());  // before any output

  CsvWriter csv;
  csv.Field(intervals ? "row,column,prediction,basis,low,high" : "row,column,prediction,basis")
      .EndLine();
  RETURN_IF_ERROR(AnswerQueries(
      predictor, queries, ClipRange(model.query, predictor), intervals.get(),
      [&](const Entry& cell, const Answer& answer) {
        csv.Pair(rows[cell.row], columns[cell.column], queries.field_order.transposed);
        csv.Field(answer.value).Field(kBasisNames[static_cast<size_t>(answer.basis)]);
        if (intervals) csv.Field(answer.interval.low).Field(answer.interval.high);
        csv.EndLine();
        return csv.ok();
      }));
  return csv.Close();
}

}  // namespace

Command PredictCommand() {
  const auto a = std::make_shared<PredictArguments>();
  return {"predict", "Print row,column,prediction,basis for each query, in order",
          "fedmc predict out pairs.csv --clip 0.5,5",
          ModelFlags(&a->model,
                     {Required(PathOption(
                          "QUERIES", "", "Pairs of row,column, or a file of entries", &a->queries)),
                      IntervalFlag(&a->model.query)}),
          [a] { return Predict(*a); }};
}

}  // namespace fedmc
