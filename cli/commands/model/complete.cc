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
  const bool wide = arguments.format == "wide";

  CsvWriter csv;
  csv.Field(wide ? "row" : "row,column,value,source");
  for (size_t k = 0; k < columns.size() && wide; ++k) csv.Field(columns[k]);
  csv.EndLine();
  CompleteRows(predictor, arguments.model.clip, [&](uint32_t j, std::span<const FilledCell> cells) {
    if (wide) csv.Field(rows[j]);
    for (size_t k = 0; k < cells.size(); ++k) {
      if (!wide) csv.Field(rows[j]).Field(columns[k]);
      csv.Field(cells[k].value);
      if (!wide) csv.Field(cells[k].observed ? "observed" : "predicted").EndLine();
    }
    if (wide) csv.EndLine();
    return csv.ok();
  });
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
