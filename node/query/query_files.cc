#include "node/query/query_files.h"

#include <algorithm>

#include "common/base/log.h"
#include "node/input/field_names.h"
#include "node/reading/reader.h"
#include "node/variables/codebook_file.h"
#include "node/variables/draft.h"
#include "node/variables/typing.h"

namespace fedmc::node {
namespace {

KnownIds KnownTo(const Predictor& predictor) {
  return [&predictor](const Ids& rows, const Ids& columns) {
    const auto known = [](const std::vector<uint32_t>& found) {
      return found.size() - std::count(found.begin(), found.end(), kUnknownId);
    };
    return known(predictor.FindRows(rows)) +
           known(predictor.FindColumns(columns).value_or(std::vector<uint32_t>()));
  };
}

// Pairs are row,column. But after training on a file that has the column first, unnamed pairs
// follow that order, unless more of their ids are known the other way round.
bool PairsAreSwapped(const Predictor& predictor, const Path& path, const InputOptions& input,
                     const EntryList& queries) {
  const std::vector<uint32_t>& trained = predictor.trained().field_order.positions;
  if (queries.field_order.field_count != (queries.times.empty() ? 2 : 3) ||
      NamesRowAndColumn(queries.field_order.names) || !input.fields.empty() ||
      predictor.trained().field_order.transposed || trained.size() < 2 || trained[0] < trained[1]) {
    return false;
  }
  const bool swapped = KnownTo(predictor)(queries.column_ids, queries.row_ids) >=
                       KnownTo(predictor)(queries.row_ids, queries.column_ids);
  Warn(
      "{} does not name its fields, and the training file had its column first; reading the pairs "
      "as {}. --fields {} reverses that",
      path.string(), swapped ? "column,row" : "row,column", swapped ? "1,2" : "2,1");
  return swapped;
}

}  // namespace

StatusOr<Queries> ReadQueriesFor(const Predictor& predictor, const Path& path,
                                 const InputOptions& input) {
  ASSIGN_OR_RETURN(EntryList queries,
                   ReadQueries(path, input, predictor.trained().field_order, KnownTo(predictor)));
  if (PairsAreSwapped(predictor, path, input, queries)) queries.SwapRowsAndColumns();
  StatusOr<std::vector<QueryRow>> rows = predictor.FindRowsOrTimes(queries.row_ids, input.dates);
  if (!rows.ok()) return WithContext(rows.status(), path.string());
  ASSIGN_OR_RETURN(std::vector<uint32_t> columns, predictor.FindColumns(queries.column_ids));
  return Queries{std::move(queries), *std::move(rows), std::move(columns)};
}

StatusOr<Table> ReadTableFor(const Predictor& predictor, const Path& path,
                             const InputOptions& input) {
  InputOptions options = input;
  options.for_ranking = options.for_ranking || predictor.family().traits().reads_interactions;
  const FieldOrder& training = predictor.trained().field_order;
  ASSIGN_OR_RETURN(Table table, ReadLaterTable(path, options, training, KnownTo(predictor)));
  predictor.Understand(table);
  DropMissingCodes(training.codebook, table);
  return table;
}

bool AsksForTypes(const InputOptions& input) {
  return input.types == "auto" || !input.codebook.empty();
}

StatusOr<Predictor> KeptToTypes(const InputOptions& input, const Predictor& predictor) {
  const Model& model = predictor.trained();
  if (!AsksForTypes(input) || !model.field_order.codebook.empty()) return predictor;
  const TableView table = TableOf(predictor);
  ASSIGN_OR_RETURN(Codebook codebook, CodebookOf(input));
  ASSIGN_OR_RETURN(codebook, codebook.empty() ? DraftCodebook(table) : SuitedTo(table, codebook));
  const auto has_codes = [](const Variable& variable) { return !variable.missing.empty(); };
  if (codebook.Encodes() || std::ranges::any_of(codebook.variables, has_codes))
    Warn(
        "this model was fitted with no codebook, so only bounds, whole numbers and totals hold; "
        "for angles, scales and missing codes, give the option to the fit");
  codebook.DropEncodings();
  return predictor.KeptTo(codebook);
}

StatusOr<Predictor> FoldInFile(const Path& path, const InputOptions& input,
                               const Predictor& predictor) {
  StatusOr<Table> table = ReadTableFor(predictor, path, input);
  if (HasReason(table.status(), Reason::kEmptyFile)) {
    Info("{} has no entries, so there are none to fold in", path.string());
    return predictor;
  }
  RETURN_IF_ERROR(table.status());
  return FoldInTable(*std::move(table), path, predictor);
}

StatusOr<Predictor> FoldInTable(Table table, const std::string& name, const Predictor& predictor) {
  const size_t entries = table.data.entries();
  // Lines with no ids are numbered from 1, as the training file's were.
  if (table.field_order.numbered &&
      (table.field_order.transposed || table.field_order.valueless())) {
    for (std::string& id : table.column_ids) id.insert(0, "new-");
    if (!table.sheet.empty()) table.sheet.line_ids = table.column_ids;
  }
  uint64_t skipped = 0;
  StatusOr<Predictor> grown = predictor.FoldedIn(std::move(table), skipped);
  if (!grown.ok()) return WithContext(grown.status(), name);
  if (skipped > 0) {
    Warn("{}: {} of {} entries are in rows that the model does not know, and were not used", name,
         skipped, entries);
  }
  return grown;
}

}  // namespace fedmc::node
