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
  ASSIGN_OR_RETURN(const Predictor predictor, OpenModel(model, /*with_entries=*/false));
  ASSIGN_OR_RETURN(const EntryList queries,
                   ReadQueriesFor(predictor, arguments.queries, model.input));
  const auto rows = IdFields(queries.row_ids, model.input.spreadsheet);
  const auto columns = IdFields(queries.column_ids, model.input.spreadsheet);

  CsvWriter csv;
  csv.Field("row,column,prediction,basis").EndLine();
  ASSIGN_OR_RETURN(
      const BasisCounts counts,
      PredictCells(predictor, queries, model.clip, [&](const Entry& cell, Basis basis) {
        csv.Field(rows[cell.row]).Field(columns[cell.column]).Field(cell.value);
        csv.Field(kBasisNames[static_cast<size_t>(basis)]).EndLine();
        return csv.ok();
      }));
  RETURN_IF_ERROR(csv.Close());
  WarnOfUnknownIds(counts);
  return OkStatus();
}

}  // namespace

Command PredictCommand() {
  const auto a = std::make_shared<PredictArguments>();
  return {"predict", "Print row,column,prediction,basis for each query, in order",
          "fedmc predict out pairs.csv --clip 0.5,5",
          ModelFlags(&a->model, {Required(PathOption("QUERIES", "",
                                                     "Pairs of row,column, or a file of entries",
                                                     &a->queries))}),
          [a] { return Predict(*a); }};
}

}  // namespace fedmc
