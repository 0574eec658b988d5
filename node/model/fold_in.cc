// The part of Predictor that takes in new entries.
#include <algorithm>
#include <cmath>
#include <map>

#include "common/base/text.h"
#include "common/files/run_folder.h"
#include "node/input/row_times.h"
#include "node/model/new_columns.h"
#include "node/model/predictor.h"
#include "node/ranking/interactions.h"

namespace fedmc {
namespace {

// Gives `table` the values that a ranking model is to weigh.
void TakeAsInteractions(const Model& model, Table& table) {
  table.data = TotalsOf(table);
  table.earlier = {};
  // A few lines fill their own cells, and yet their zeros were meant.
  if (table.field_order.positions.empty()) DropFillingZeros(table.row_ids.size(), table.data);
  // Among ratings, a purchase is no rating of 1, but one like any other.
  if (table.field_order.valueless() && !model.field_order.valueless())
    std::ranges::fill(table.data.values, std::expm1(model.traits[0].level));
}

}  // namespace

StatusOr<uint64_t> Predictor::FoldIn(Table table) {
  if (table.field_order.valueless() && !model_.field_order.valueless() &&
      !model_.shared.IsRanking())
    return InputError("it has no values, and this model predicts values; give each entry one");
  if (model_.shared.IsRanking()) TakeAsInteractions(model_, table);
  ASSIGN_OR_RETURN(const uint64_t skipped,
                   AdoptTimes(model_.row_ids, model_.field_order.time_reading,
                              /*skip_unknown=*/true, table, model_.field_order.dates));
  ASSIGN_OR_RETURN(std::vector<uint32_t> found, FindColumns(table.column_ids));
  std::vector<uint32_t> known;
  std::vector<uint32_t> unknown;
  for (uint32_t k = 0; k < found.size(); ++k)
    (found[k] == kUnknownId ? unknown : known).push_back(k);
  std::erase(found, kUnknownId);
  if (!known.empty()) RETURN_IF_ERROR(RenewColumns(TakeColumns(table, known), found));
  if (!unknown.empty()) RETURN_IF_ERROR(AddColumns(TakeColumns(table, unknown)));
  return skipped;
}

Status Predictor::AddColumns(Table table) {
  ASSIGN_OR_RETURN(SolvedColumns solved, SolveColumns(model_, table, kUnknownId));
  Model added;
  added.column_ids = table.column_ids;
  added.b = std::move(solved.fits.b);
  added.traits = std::move(solved.fits.traits);
  added.empty_columns = (model_.shared.IsRanking() ? solved.treated : table.data).EmptyColumns();
  std::vector<double> b(model_.b.cells().begin(), model_.b.cells().end());
  for (size_t k = 0; k < added.b.rows(); ++k) AddColumn(sheets_.size(), added, &table.data, k, b);
  model_.b = Matrix(model_.column_ids.size(), model_.shared.width(), std::move(b));
  AddSeries(solved.treated, model_);
  AddSheet(std::move(table.sheet), table.field_order, table.row_ids);
  return OkStatus();
}

Status Predictor::RenewColumns(const Table& table, const std::vector<uint32_t>& columns) {
  if (!has_entries_) {
    return InputError("the column {} is in the model already, and to add to its entries takes {}",
                      Quote(table.column_ids[0]), kEntriesFile);
  }
  const bool adds_up =
      model_.shared.IsRanking() && model_.field_order.adds_up && table.field_order.adds_up;
  std::vector<EntryRange> added(entries_.columns());
  std::map<uint32_t, std::vector<uint32_t>> by_owner;
  for (size_t i = 0; i < columns.size(); ++i) {
    added[columns[i]] = table.data.Column(i);
    if (table.data.Column(i).size() > 0) by_owner[owners_[columns[i]]].push_back(columns[i]);
  }
  SparseColumns merged;
  for (size_t k = 0; k < added.size(); ++k)
    AppendMerged(entries_, entries_.Column(k), table.data, added[k], adds_up, merged);
  entries_ = std::move(merged);

  for (const auto& [owner, own] : by_owner) {
    Table whole{model_.row_ids, {}, entries_.Taken(own), table.field_order};
    for (const uint32_t k : own) whole.column_ids.push_back(model_.column_ids[k]);
    ASSIGN_OR_RETURN(const SolvedColumns solved, SolveColumns(model_, whole, own[0]));
    for (uint32_t i = 0; i < own.size(); ++i) {
      std::ranges::copy(solved.fits.b.row(i), model_.b.row(own[i]).begin());
      if (!model_.traits.empty()) model_.traits[own[i]] = solved.fits.traits[i];
      if (solved.treated.Column(i).size() > 0) std::erase(model_.empty_columns, own[i]);
      RenewSeries(solved.treated.Taken({&i, 1}), own[i], model_);
    }
  }
  return OkStatus();
}

}  // namespace fedmc
