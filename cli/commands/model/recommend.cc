#include <climits>
#include <memory>

#include "cli/commands/commands.h"
#include "cli/commands/model/model_arguments.h"
#include "cli/output/csv_writer.h"
#include "common/base/text.h"

namespace fedmc {
namespace {

struct RecommendArguments {
  ModelArguments model;
  std::string column;
  int top = 10;
};

Status Recommend(const RecommendArguments& arguments) {
  ASSIGN_OR_RETURN(const Predictor predictor, OpenModel(arguments.model, /*with_entries=*/true));
  ASSIGN_OR_RETURN(const std::vector<uint32_t> found, predictor.FindColumns({arguments.column}));
  const uint32_t column = found[0];
  if (column == kUnknownId) {
    return InputError(
        "the model has no column {}; for a new one, give its entries with --fold-in, each with its "
        "row, column and value",
        Quote(arguments.column));
  }
  const Ids& row_ids = predictor.model().row_ids;
  const SparseColumns& entries = predictor.entries();
  std::vector<std::pair<double, uint32_t>> ranked;  // negated, so that ties go to the earlier row
  auto [next, end] = entries.Column(column);
  for (uint32_t j = 0; j < row_ids.size(); ++j) {
    if (next < end && entries.rows[next] == j) {
      ++next;
    } else {
      ranked.emplace_back(-predictor.Predict(j, column), j);
    }
  }
  std::sort(ranked.begin(), ranked.end());
  ranked.resize(std::min<size_t>(ranked.size(), arguments.top));

  Ids ids{arguments.column};
  for (const auto& [negated, row] : ranked) ids.push_back(row_ids[row]);
  const auto fields = IdFields(ids, arguments.model.input.spreadsheet);
  CsvWriter csv;
  csv.Field("row,column,prediction").EndLine();
  for (size_t i = 0; i < ranked.size(); ++i)
    csv.Field(fields[i + 1])
        .Field(fields[0])
        .Field(arguments.model.Clip(-ranked[i].first))
        .EndLine();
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
