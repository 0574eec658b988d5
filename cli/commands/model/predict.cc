#include <memory>

#include "cli/commands/commands.h"
#include "cli/commands/model/model_arguments.h"
#include "cli/output/table_writer.h"
#include "node/input/entry_list.h"
#include "node/query/answers.h"
#include "node/query/query_files.h"

namespace fedmc::cli {
namespace {

struct PredictArguments {
  ModelArguments model;
  std::string queries;
};

Status Predict(const PredictArguments& arguments) {
  const ModelArguments& model = arguments.model;
  ASSIGN_OR_RETURN(const node::Predictor predictor, OpenModel(model, /*with_entries=*/false));
  ASSIGN_OR_RETURN(const node::Queries queries,
                   node::ReadQueriesFor(predictor, arguments.queries, model.input));
  const auto rows = IdFields(queries.cells.row_ids, model.input.spreadsheet);
  const auto columns = IdFields(queries.cells.column_ids, model.input.spreadsheet);

  ASSIGN_OR_RETURN(const std::unique_ptr<const node::Intervals> intervals,
                   node::OpenIntervals(model.query, predictor));

  CsvWriter csv;
  ValueWriter values(predictor, model.input.spreadsheet);
  csv.Field(intervals ? "row,column,prediction,basis,low,high" : "row,column,prediction,basis")
      .EndLine();
  node::AnswerQueries(
      predictor, queries, node::ClipRange(model.query, predictor), intervals.get(),
      [&](const node::Entry& cell, const node::Answer& answer) {
        csv.Pair(rows[cell.row], columns[cell.column], queries.cells.field_order.transposed);
        const auto write = [&](double value) {
          values.Write(value, queries.rows[cell.row].row, queries.columns[cell.column], csv);
        };
        write(answer.value);
        csv.Field(node::kBasisNames[static_cast<size_t>(answer.basis)]);
        if (intervals)
          std::ranges::for_each(std::array{answer.interval.low, answer.interval.high}, write);
        csv.EndLine();
        return csv.ok();
      });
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
                      node::IntervalFlag(&a->model.query)}),
          [a] { return Predict(*a); }};
}

}  // namespace fedmc::cli
