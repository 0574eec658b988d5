#include <climits>
#include <memory>

#include "cli/commands/commands.h"
#include "cli/commands/model/model_arguments.h"
#include "cli/output/csv_writer.h"

namespace fedmc {
namespace {

struct RecommendArguments {
  ModelArguments model;
  std::string column;
  int top = 10;
};

Status Recommend(const RecommendArguments& arguments) {
  ASSIGN_OR_RETURN(const Predictor predictor, OpenModel(arguments.model, /*with_entries=*/true));
  ASSIGN_OR_RETURN(const std::vector<Recommendation> ranked,
                   RecommendRows(predictor, arguments.column, arguments.top,
                                 ClipRange(arguments.model, predictor)));
  Ids ids{arguments.column};
  for (const Recommendation& item : ranked) ids.push_back(predictor.model().row_ids[item.row]);
  const auto fields = IdFields(ids, arguments.model.input.spreadsheet);
  CsvWriter csv;
  csv.Field("row,column,prediction").EndLine();
  for (size_t i = 0; i < ranked.size(); ++i)
    csv.Field(fields[i + 1]).Field(fields[0]).Field(ranked[i].prediction).EndLine();
  return csv.Close();
}

}  // namespace

Command RecommendCommand() {
  const auto a = std::make_shared<RecommendArguments>();
  return {
      "recommend", "Print the best unobserved rows for a column",
      "fedmc recommend out --column 42 --top 5",
      ModelFlags(&a->model,
                 {Required(TextOption("column", "ID", "The column, such as a user", &a->column)),
                  IntegerOption("top", "K", "How many rows (default 10)", 1, INT_MAX, &a->top)}),
      [a] { return Recommend(*a); }};
}

}  // namespace fedmc
