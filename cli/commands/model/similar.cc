#include <memory>
#include <nlohmann/json.hpp>

#include "cli/commands/commands.h"
#include "cli/commands/model/list_arguments.h"
#include "cli/commands/model/model_arguments.h"
#include "cli/output/csv_writer.h"
#include "cli/output/fact_sheet.h"
#include "cli/output/list_writer.h"
#include "node/query/similar_rows.h"

namespace fedmc::cli {
namespace {

struct SimilarArguments {
  ModelArguments model;
  ListArguments list;
  std::string row;
};

Status PrintSimilar(const SimilarArguments& arguments) {
  ASSIGN_OR_RETURN(const node::Predictor predictor,
                   OpenModel(arguments.model, /*with_entries=*/true));
  ASSIGN_OR_RETURN(const uint32_t row,
                   node::RowToCompare(predictor, arguments.row, arguments.model.input.dates));
  const Ids& ids = predictor.trained().row_ids;
  ASSIGN_OR_RETURN(const std::vector<bool> allowed, AllowedRows(arguments.list.offer, predictor));
  ASSIGN_OR_RETURN(const std::vector<node::ScoredRow> nearest,
                   node::SimilarRows(predictor, row, arguments.list.top, allowed));
  if (arguments.list.json) return PrintFacts(SimilarAsJson(row, nearest, ids), /*as_json=*/true);
  IdFormatter fields(arguments.model.input.spreadsheet);
  CsvWriter csv;
  csv.Field("row,similarity").EndLine();
  for (const auto [other, score] : nearest)
    csv.Field(fields.Field(ids[other])).Field(score).EndLine();
  return csv.Close();
}

}  // namespace

Command SimilarCommand() {
  const auto a = std::make_shared<SimilarArguments>();
  const Options own{Required(TextOption("row", "ID", "The row, such as an item", &a->row))};
  return {"similar", "Print the rows that are most like one row",
          "fedmc similar out --row 42 --top 5",
          ModelFlags(&a->model, own + ListFlags(&a->list), /*predicts=*/false),
          [a] { return PrintSimilar(*a); }};
}

}  // namespace fedmc::cli
