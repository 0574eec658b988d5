#include <memory>

#include "cli/commands/commands.h"
#include "cli/commands/model/list_arguments.h"
#include "cli/commands/model/model_arguments.h"
#include "cli/output/list_writer.h"
#include "common/base/log.h"

namespace fedmc::cli {
namespace {

struct RecommendArguments {
  ModelArguments model;
  ListArguments list;
  node::ListRequest request;
  Ids columns;
  bool all = false;
};

ListFormat FormatFor(const RecommendArguments& arguments, const node::QueryTraits& traits) {
  if (arguments.list.json) return ListFormat::kJson;
  if (arguments.all) return ListFormat::kRanks;
  return traits.lists_popular_rows ? ListFormat::kWithBasis : ListFormat::kPredictions;
}

Status PrintLists(const RecommendArguments& arguments) {
  if (arguments.all != arguments.columns.empty())
    return InputError("give either --column ID, once or more, or --all");
  ASSIGN_OR_RETURN(const node::Predictor predictor,
                   OpenModel(arguments.model, /*with_entries=*/true));
  const node::QueryTraits traits = predictor.family().traits();
  ASSIGN_OR_RETURN(const std::vector<uint32_t> columns,
                   arguments.all ? node::AllColumnsToList(predictor)
                                 : node::ColumnsToList(predictor, arguments.columns));
  node::ListRequest request = arguments.request;
  request.top = arguments.list.top;
  ASSIGN_OR_RETURN(request.rules.allowed, AllowedRows(arguments.list.offer, predictor));
  const Ids ids = arguments.all ? predictor.ColumnIds() : arguments.columns;
  const node::ValueRange range = node::ClipRange(arguments.model.query, predictor);

  ListWriter writer(FormatFor(arguments, traits), predictor.trained().row_ids, ids, request.reasons,
                    arguments.model.input.spreadsheet);
  RETURN_IF_ERROR(
      node::Recommend(predictor, columns, ids, request, range,
                      [&](size_t i, const node::RowList& list) { return writer.Write(i, list); }));
  RETURN_IF_ERROR(writer.Close());
  if (!traits.note_on_lists.empty()) Info("{}", traits.note_on_lists);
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
          ModelFlags(&a->model, own + ListFlags(&a->list) + node::ListRuleFlags(&a->request.rules) +
                                    Options{node::ReasonsFlag(&a->request.reasons)}),
          [a] { return PrintLists(*a); }};
}

}  // namespace fedmc::cli
