#include <memory>
#include <numeric>

#include "cli/commands/commands.h"
#include "cli/commands/model/list_arguments.h"
#include "cli/commands/model/model_arguments.h"
#include "cli/output/list_writer.h"
#include "common/base/log.h"
#include "common/base/process.h"
#include "common/base/text.h"

namespace fedmc {
namespace {

struct RecommendArguments {
  ModelArguments model;
  ListArguments list;
  Ids columns;
  bool all = false;
};

ListFormat FormatFor(const RecommendArguments& arguments, const Model& model) {
  if (arguments.list.json) return ListFormat::kJson;
  if (arguments.all) return ListFormat::kRanks;
  return model.shared.IsRanking() ? ListFormat::kWithBasis : ListFormat::kPredictions;
}

StatusOr<std::vector<uint32_t>> ColumnsFor(const RecommendArguments& arguments,
                                           const Predictor& predictor) {
  if (!arguments.all) return ColumnsToList(predictor, arguments.columns);
  if (const Status distinct = predictor.FindColumns(predictor.model().column_ids).status();
      !distinct.ok())
    Warn("some ids will have more than one list, since {}", Message(distinct));
  std::vector<uint32_t> columns(predictor.model().column_ids.size());
  std::iota(columns.begin(), columns.end(), 0);
  return columns;
}

Status Recommend(const RecommendArguments& arguments) {
  if (arguments.all != arguments.columns.empty())
    return InputError("give either --column ID, once or more, or --all");
  ASSIGN_OR_RETURN(const Predictor predictor, OpenModel(arguments.model, /*with_entries=*/true));
  const Model& model = predictor.model();
  ASSIGN_OR_RETURN(const std::vector<uint32_t> columns, ColumnsFor(arguments, predictor));
  ASSIGN_OR_RETURN(std::vector<bool> allowed, AllowedRows(arguments.list, predictor));
  const Ids& ids = arguments.all ? model.column_ids : arguments.columns;
  const ValueRange range = ClipRange(arguments.model, predictor);

  ListWriter writer(FormatFor(arguments, model), model.row_ids, ids,
                    arguments.model.input.spreadsheet);
  Ids popular;
  Recommender(model, predictor.entries(), std::move(allowed))
      .ForEachList(columns, arguments.list.top, AvailableCores(), [&](size_t i, RowList list) {
        if (list.popular) popular.push_back(Quote(ids[i]));
        for (ScoredRow& item : list.rows) {
          if (!list.popular) item.score = range.Clip(item.score, item.row, columns[i]);
        }
        return writer.Write(i, list);
      });
  RETURN_IF_ERROR(writer.Close());
  if (!popular.empty()) {
    Warn(
        "{} unknown, or without an entry that the model can use, and got the most popular rows: "
        "{}. "
        "--fold-in takes new entries",
        Count(popular.size(), "column is", "columns are"), JoinFirst(popular));
  }
  if (!model.shared.IsRanking())
    Info(
        "these are sorted by predicted value; a model fitted with --task ranking makes better "
        "lists");
  return OkStatus();
}

}  // namespace

Command RecommendCommand() {
  const auto a = std::make_shared<RecommendArguments>();
  const Options own{
      RepeatedOption("column", "ID", "A column, such as a user; may be repeated", &a->columns),
      SwitchOption("all", "Every column, as column,rank,row,score", &a->all)};
  return {"recommend", "Print the best unobserved rows for some columns, or for all",
          "fedmc recommend out --column 42 --top 5",
          ModelFlags(&a->model, own + ListFlags(&a->list)), [a] { return Recommend(*a); }};
}

}  // namespace fedmc
