#include <memory>

#include "cli/commands/commands.h"
#include "cli/commands/model/model_arguments.h"
#include "cli/output/csv_writer.h"

namespace fedmc {
namespace {

struct CompleteArguments {
  ModelArguments model;
  std::string format = "wide";
};

Status Complete(const CompleteArguments& arguments) {
  ASSIGN_OR_RETURN(const Predictor predictor, OpenModel(arguments.model, /*with_entries=*/true));
  const auto rows = IdFields(predictor.model().row_ids, arguments.model.input.spreadsheet);
  const auto columns = IdFields(predictor.model().column_ids, arguments.model.input.spreadsheet);
  const SparseColumns& entries = predictor.entries();
  const bool wide = arguments.format == "wide";

  CsvWriter csv;
  csv.Field(wide ? "row" : "row,column,value,source");
  for (size_t k = 0; k < columns.size() && wide; ++k) csv.Field(columns[k]);
  csv.EndLine();
  std::vector<uint64_t> next = entries.starts;  // each column's first entry at or below the row
  for (uint32_t j = 0; j < rows.size() && csv.ok(); ++j) {
    if (wide) csv.Field(rows[j]);
    for (uint32_t k = 0; k < columns.size(); ++k) {
      const bool observed = next[k] < entries.starts[k + 1] && entries.rows[next[k]] == j;
      const double value =
          observed ? entries.values[next[k]++] : arguments.model.Clip(predictor.Predict(j, k));
      if (wide) {
        csv.Field(value);
      } else {
        csv.Field(rows[j])
            .Field(columns[k])
            .Field(value)
            .Field(observed ? "observed" : "predicted")
            .EndLine();
      }
    }
    if (wide) csv.EndLine();
  }
  return csv.Close();
}

}  // namespace

Command CompleteCommand() {
  const auto a = std::make_shared<CompleteArguments>();
  return {"complete", "Print the filled-in table; observed entries stay as given",
          "fedmc complete out > filled.csv",
          ModelFlags(&a->model, {ChoiceOption("format", {"wide", "long"},
                                              "A table (default), or row,column,value,source lines",
                                              &a->format)}),
          [a] { return Complete(*a); }};
}

}  // namespace fedmc
