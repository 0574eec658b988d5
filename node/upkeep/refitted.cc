#include "node/upkeep/refitted.h"

#include <algorithm>

#include "common/files/run_folder.h"
#include "node/data/latest_entries.h"
#include "node/families/families.h"
#include "node/input/row_times.h"
#include "node/local/ingredients/list_mix.h"
#include "node/model/hold_out.h"
#include "node/upkeep/own_row_places.h"
#include "node/variables/encoding.h"
#include "node/variables/level_coding.h"

namespace fedmc::node {
namespace {

Status CheckSuits(const Table& table, const Model& model) {
  if (FamilyOf(model).traits().reads_interactions) {
    return HasInteractions(table)
               ? OkStatus()
               : InputError("it has no value above 0, and ranking counts only those");
  }
  if (table.field_order.valueless() && !model.field_order.valueless())
    return InputError("it has no values, and this model predicts values");
  return model.shared.treatment.log ? CheckTransform(table) : OkStatus();
}

// As the center sent it, with places for the new rows, and with the ids of `table`.
StatusOr<Model> Unfitted(Model earlier, const OwnRowPlaces& own, const Table& table,
                         const std::string& run_id) {
  const Family& family = FamilyOf(earlier);
  family.Unfit(earlier);
  own.Widen(earlier.shared);
  if (own.size() > 0) family.AdmitRows(own.places().rows, earlier.shared);
  if (!earlier.shared.IsValid() || earlier.shared.u.rows() != table.row_ids.size())
    return InputError("the model cannot take its new rows; they need a run of the federation");
  Model model{run_id, earlier.method,   table.row_ids, table.column_ids, std::move(earlier.shared),
              {},     table.field_order};
  model.seed = earlier.seed;
  model.held_out_latest = table.holds_out_latest;
  model.value_range = earlier.value_range;
  model.rank_limited = earlier.rank_limited;
  return model;
}

// A trend is of one period, so it counts for the share of that which is still among the latest.
double FreshShareOfTrend(const EarlierFit& earlier, const Table& table) {
  if (!earlier.present || table.times.entries() == 0 || earlier.stage->period == 0) return 1;
  const double age = PresentOf(table.times.values) - *earlier.present;
  return std::clamp(1 - age / earlier.stage->period, 0.0, 1.0);
}

void CarryOver(const LocalStage& stage, const OwnRowPlaces& own, Refitted& refitted) {
  const std::vector<bool> is_new = own.places().Marks(refitted.model.row_ids.size());
  std::vector<uint32_t> earlier;
  for (uint32_t j = 0, next = 0; j < is_new.size(); ++j)
    earlier.push_back(is_new[j] ? kUnknownId : next++);
  for (const auto part : {&RowDescriptions::attributes, &RowDescriptions::words}) {
    if ((stage.descriptions.*part).columns() > 0)
      refitted.descriptions.*part = (stage.descriptions.*part).Taken(earlier);
  }
  if (stage.peers_trend.empty()) return;
  refitted.trend.power = stage.of_lists[kRowCountNames[kPeersTrend]];
  for (const uint32_t j : earlier)
    refitted.trend.logs.push_back(j != kUnknownId ? stage.peers_trend[j] : 0);
}

}  // namespace

StatusOr<EarlierFit> EarlierFit::Load(const Path& folder) {
  EarlierFit fit;
  ASSIGN_OR_RETURN(fit.model, LoadModel(folder / kModelFile));
  ASSIGN_OR_RETURN(fit.blind, LoadHoldOutModel(folder, fit.model));
  std::shared_ptr<Model> own;
  ASSIGN_OR_RETURN(fit.stage, LoadStage(folder, fit.model, own));
  if (fit.stage == nullptr || fit.stage->peers_trend.empty()) return fit;
  if (const StatusOr<Table> table = LoadTable(folder / kEntriesFile);
      table.ok() && table->times.entries() > 0)
    fit.present = PresentOf(table->times.values);
  return fit;
}

StatusOr<Ids> NewRowsOf(const Table& table, const Model& model) {
  Ids rows = model.row_ids;
  Table ids{table.row_ids, {}, {}, {}};
  ids.field_order.dates =
      SettlesDates(table.field_order.dates) ? table.field_order.dates : model.field_order.dates;
  ASSIGN_OR_RETURN(const OwnRowPlaces own,
                   OwnRowPlaces::AddTo(rows, model.field_order.time_reading, ids));
  Ids added;
  for (const uint32_t j : own.places().rows) added.push_back(rows[j]);
  for (std::string& id : LevelRowIdsOf(table.field_order.codebook, rows))
    added.push_back(std::move(id));
  return added;
}

StatusOr<Refitted> RefitTo(Table& table, const EarlierFit& earlier, const Ids& new_rows,
                           const std::string& run_id, int threads) {
  const FieldOrder& order = earlier.model.field_order;
  Ids rows = earlier.model.row_ids;
  Table added{new_rows, {}, {}, {}};
  added.field_order.dates = order.dates;
  ASSIGN_OR_RETURN(
      const OwnRowPlaces own,
      new_rows.empty() ? OwnRowPlaces() : OwnRowPlaces::AddTo(rows, order.time_reading, added));
  RETURN_IF_ERROR(
      AdoptTimes(rows, order.time_reading, /*skip_unknown=*/false, table, order.dates).status());
  RETURN_IF_ERROR(CheckSuits(table, earlier.model));
  table.holds_out_latest =
      earlier.model.held_out_latest && !LatestEntries(table.times, table.data.entries()).empty();

  Refitted refitted;
  if (table.field_order.codebook.Encodes()) refitted.encoded = Encoded(table);
  Table& fitted = refitted.encoded ? *refitted.encoded : table;
  Workspace work(fitted, earlier.model.seed, threads, ObjectiveOf);
  if (earlier.blind) {
    ASSIGN_OR_RETURN(Model blind, Unfitted(*earlier.blind, own, fitted, run_id));
    refitted.errors = FamilyOf(blind).Review(work, blind);
    FamilyOf(blind).Inherit(*earlier.blind, blind);
    refitted.blind = std::move(blind);
    work.entries.Release();
  }
  Model& model = refitted.model;
  ASSIGN_OR_RETURN(model, Unfitted(earlier.model, own, fitted, run_id));
  const Family& family = FamilyOf(model);
  family.Fit(work, model);
  Inspection found = family.Inspect(work, model);
  family.Inherit(earlier.model, model);
  work.entries.Release();
  refitted.findings = std::move(found.findings);
  if (!found.errors.is_null()) refitted.errors = std::move(found.errors);
  if (earlier.stage != nullptr) CarryOver(*earlier.stage, own, refitted);
  refitted.trend.power *= FreshShareOfTrend(earlier, table);
  return refitted;
}

}  // namespace fedmc::node
