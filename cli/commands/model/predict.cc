#include <memory>

#include "cli/commands/commands.h"
#include "cli/commands/model/model_arguments.h"
#include "cli/output/csv_writer.h"
#include "common/base/log.h"
#include "node/input/field_names.h"
#include "node/input/reader.h"

namespace fedmc {
namespace {

struct PredictArguments {
  ModelArguments model;
  std::string queries;
};

size_t KnownIds(const Predictor& predictor, const Ids& rows, const Ids& columns) {
  const auto known = [](const std::vector<uint32_t>& found) {
    return found.size() - std::count(found.begin(), found.end(), kUnknownId);
  };
  return known(predictor.FindRows(rows)) +
         known(predictor.FindColumns(columns).value_or(std::vector<uint32_t>()));
}

// Pairs are row,column. But after training on a file that has the column first, unnamed pairs
// follow that order, unless more of their ids are known the other way round.
bool PairsAreSwapped(const PredictArguments& arguments, const Predictor& predictor,
                     const EntryList& queries) {
  const std::vector<uint32_t>& trained = predictor.model().field_order.positions;
  if (queries.field_order.field_count != 2 || NamesRowAndColumn(queries.field_order.names) ||
      !arguments.model.input.fields.empty() || trained.size() < 2 || trained[0] < trained[1]) {
    return false;
  }
  const bool swapped = KnownIds(predictor, queries.column_ids, queries.row_ids) >=
                       KnownIds(predictor, queries.row_ids, queries.column_ids);
  Warn(
      "{} does not name its fields, and the training file had its column first; reading the pairs "
      "as {}. "
      "--fields {} reverses that",
      arguments.queries, swapped ? "column,row" : "row,column", swapped ? "1,2" : "2,1");
  return swapped;
}

Status Predict(const PredictArguments& arguments) {
  const ModelArguments& model = arguments.model;
  ASSIGN_OR_RETURN(const Predictor predictor, OpenModel(model, /*with_entries=*/false));
  ASSIGN_OR_RETURN(EntryList queries,
                   ReadQueries(arguments.queries, model.input, predictor.model().field_order));
  const bool swapped = PairsAreSwapped(arguments, predictor, queries);
  if (swapped) std::swap(queries.row_ids, queries.column_ids);
  const std::vector<uint32_t> rows = predictor.FindRows(queries.row_ids);
  ASSIGN_OR_RETURN(const std::vector<uint32_t> columns, predictor.FindColumns(queries.column_ids));
  const auto row_fields = IdFields(queries.row_ids, model.input.spreadsheet);
  const auto column_fields = IdFields(queries.column_ids, model.input.spreadsheet);

  BasisCounts counts{};
  CsvWriter csv;
  csv.Field("row,column,prediction,basis").EndLine();
  for (uint64_t i = 0; i < queries.size() && csv.ok(); ++i) {
    Entry cell = queries[i];
    if (swapped) std::swap(cell.row, cell.column);
    const auto basis = static_cast<size_t>(BasisOf(rows[cell.row], columns[cell.column]));
    ++counts[basis];
    csv.Field(row_fields[cell.row]).Field(column_fields[cell.column]);
    csv.Field(model.Clip(predictor.Predict(rows[cell.row], columns[cell.column])))
        .Field(kBasisNames[basis])
        .EndLine();
  }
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
