#include "node/upkeep/erasure.h"

#include <algorithm>
#include <map>

#include "common/files/run_folder.h"
#include "common/files/series.h"
#include "node/local/stage.h"
#include "node/model/hold_out.h"
#include "node/query/node_result.h"
#include "node/screening/working_entries.h"
#include "node/variables/encoding.h"

namespace fedmc::node {
namespace {

std::vector<uint32_t> KeptAmong(const Ids& ids, const IdSet& gone) {
  IdSet with_sines = gone;
  for (const std::string& id : gone) with_sines.insert(SineIdOf(id));
  std::vector<uint32_t> kept;
  for (uint32_t k = 0; k < ids.size(); ++k) {
    if (!with_sines.contains(ids[k])) kept.push_back(k);
  }
  return kept;
}

// These leave alone what is empty.
template <typename T>
void KeepOnly(const std::vector<uint32_t>& kept, std::vector<T>& items) {
  if (items.empty()) return;
  std::vector<T> some;
  for (const uint32_t k : kept) some.push_back(std::move(items[k]));
  items = std::move(some);
}

void KeepOnly(const std::vector<uint32_t>& kept, Matrix& lines) {
  if (lines.rows() == 0) return;
  Matrix some(kept.size(), lines.columns());
  for (size_t i = 0; i < kept.size(); ++i)
    std::ranges::copy(lines.row(kept[i]), some.row(i).begin());
  lines = std::move(some);
}

// The nodes of `fedmc run` have the variables of each other's columns too.
bool EraseVariables(const IdSet& ids, Codebook& codebook) {
  return codebook.side == Side::kColumns &&
         std::erase_if(codebook.variables,
                       [&](const Variable& own) { return ids.contains(own.name); }) > 0;
}

bool EraseFields(const IdSet& ids, Sheet& sheet) {
  std::vector<uint32_t> kept;
  for (uint32_t field = 0; field < sheet.names.size(); ++field) {
    if (sheet.roles[field] != Sheet::kValue || !ids.contains(sheet.names[field]))
      kept.push_back(field);
  }
  const bool has_any = kept.size() < sheet.names.size();
  KeepOnly(kept, sheet.names);
  KeepOnly(kept, sheet.roles);
  return has_any;
}

bool EraseColumns(const IdSet& ids, Model& model) {
  const bool had_variables = EraseVariables(ids, model.field_order.codebook);
  const std::vector<uint32_t> kept = KeptAmong(model.column_ids, ids);
  if (kept.size() == model.column_ids.size()) return had_variables;
  std::vector<uint32_t> empty;
  for (uint32_t i = 0; i < kept.size(); ++i) {
    if (std::ranges::binary_search(model.empty_columns, kept[i])) empty.push_back(i);
  }
  model.empty_columns = std::move(empty);
  KeepOnly(kept, model.column_ids);
  KeepOnly(kept, model.traits);
  KeepOnly(kept, model.processes);
  for (Matrix* lines : {&model.b, &model.withheld_errors, &model.forecasts}) KeepOnly(kept, *lines);
  return true;
}

// In their order, as the id of a column and the number of a row.
std::vector<std::pair<std::string, uint32_t>> HeldOutCells(Table table, const Model& blind) {
  WorkingEntries entries(table, blind.seed);
  const SparseColumns held =
      entries.For(blind.shared.treatment, kHoldOutParts).InParts(kHeldOutPart);
  std::vector<std::pair<std::string, uint32_t>> cells;
  for (size_t k = 0; k < held.columns(); ++k) {
    for (uint64_t e = held.starts[k]; e < held.starts[k + 1]; ++e)
      cells.emplace_back(table.column_ids[k], held.rows[e]);
  }
  return cells;
}

// With a column less, a few other entries may be held out. Those get no change.
std::vector<double> ChangesWithout(const IdSet& ids, const Path& folder, const Model& model,
                                   const std::vector<double>& changes) {
  const StatusOr<std::optional<Model>> blind = LoadHoldOutModel(folder, model);
  StatusOr<Table> table = LoadFittedTable(folder, model);
  if (!blind.ok() || !blind->has_value() || !table.ok()) return {};
  const auto cells = HeldOutCells(*table, blind->value());
  if (cells.size() != changes.size()) return {};
  std::map<std::pair<std::string, uint32_t>, double> by_cell;
  for (size_t i = 0; i < cells.size(); ++i) by_cell[cells[i]] = changes[i];
  table->sheet = {};
  EraseColumns(ids, *table);
  std::vector<double> kept;
  for (const auto& cell : HeldOutCells(*std::move(table), blind->value()))
    kept.push_back(by_cell[cell]);
  return kept;
}

// It goes by the places of the columns, so it comes before the model.
Status EraseFromStage(const IdSet& ids, const Path& folder) {
  if (!Exists(folder / kStageFile) || !Exists(folder / kModelFile)) return OkStatus();
  ASSIGN_OR_RETURN(const Model model, LoadModel(folder / kModelFile));
  const std::vector<uint32_t> kept = KeptAmong(model.column_ids, ids);
  if (kept.size() == model.column_ids.size()) return OkStatus();
  LocalStage stage;
  const auto persist = [&](Archive& archive) { stage.Persist(archive); };
  RETURN_IF_ERROR(LoadArchive(folder / kStageFile, kStageFormat, persist));
  if (stage.coefficients.rows() == model.column_ids.size()) KeepOnly(kept, stage.coefficients);
  if (!stage.held_out_changes.empty())
    stage.held_out_changes = ChangesWithout(ids, folder, model, stage.held_out_changes);
  return SaveArchive(folder / kStageFile, kStageFormat, persist, Access::kOwnerOnly);
}

Status EraseFromModel(const IdSet& ids, const Path& path) {
  if (!Exists(path)) return OkStatus();
  ASSIGN_OR_RETURN(Model model, LoadModel(path));
  return EraseColumns(ids, model) ? SaveModel(path, model) : OkStatus();
}

Status EraseFromEntries(const IdSet& ids, const Path& path) {
  if (!Exists(path)) return OkStatus();
  ASSIGN_OR_RETURN(Table table, LoadTable(path));
  if (!EraseColumns(ids, table)) return OkStatus();
  ASSIGN_OR_RETURN(ReplacementFile output, ReplacementFile::Open(path, Access::kOwnerOnly));
  RETURN_IF_ERROR(WriteTable(output.file(), table));
  return output.Commit();
}

}  // namespace

bool EraseColumns(const IdSet& ids, Table& table) {
  const bool had_variables = EraseVariables(ids, table.field_order.codebook);
  const bool had_fields = !table.field_order.transposed && EraseFields(ids, table.sheet);
  const std::vector<uint32_t> kept = KeptAmong(table.column_ids, ids);
  if (kept.size() == table.column_ids.size()) return had_variables || had_fields;
  table = TakeColumns(table, kept);
  return true;
}

StatusOr<RunColumns> FindColumnsIn(const Path& folder, const IdSet& ids) {
  RunColumns found;
  const auto look_among = [&](const Ids& columns, const RecordNotes& notes,
                              const FieldOrder& order) {
    for (size_t k = 0; k < columns.size(); ++k) {
      const bool is_named = ids.contains(columns[k]);
      if (!is_named && !ids.contains(notes.PersonOf(k))) continue;
      found.ids.insert(columns[k]);
      found.named.emplace(is_named ? std::string_view(columns[k]) : notes.PersonOf(k));
      found.numbered = found.numbered || (is_named && HasNumberedColumns(order));
    }
    if (columns.empty() || !KeptAmong(columns, found.ids).empty()) return OkStatus();
    return InputError("{} would have no column left; remove that folder instead", folder.string());
  };
  if (Exists(folder / kEntriesFile)) {
    ASSIGN_OR_RETURN(const Table table, LoadTable(folder / kEntriesFile));
    RETURN_IF_ERROR(look_among(table.column_ids, table.notes, table.field_order));
  }
  if (Exists(folder / kSharedEntriesFile)) {
    ASSIGN_OR_RETURN(const Table table, LoadTable(folder / kSharedEntriesFile));
    // It may be left empty, unlike a run.
    look_among(table.column_ids, table.notes, table.field_order).IgnoreError();
  }
  for (const char* name : {kModelFile, kHoldOutModelFile, kOwnModelFile}) {
    if (!Exists(folder / name)) continue;
    ASSIGN_OR_RETURN(const Model model, LoadModel(folder / name));
    RETURN_IF_ERROR(look_among(model.column_ids, {}, model.field_order));
  }
  return found;
}

// The entries go last, since only they say which columns are a person's.
Status EraseColumnsIn(const Path& folder, const IdSet& columns) {
  RETURN_IF_ERROR(EraseFromStage(columns, folder));
  for (const char* name : {kOwnModelFile, kHoldOutModelFile, kModelFile})
    RETURN_IF_ERROR(EraseFromModel(columns, folder / name));
  RETURN_IF_ERROR(EraseFromEntries(columns, folder / kSharedEntriesFile));
  return EraseFromEntries(columns, folder / kEntriesFile);
}

StatusOr<IdSet> DepartedColumnsIn(const Path& series) {
  IdSet departed;
  for (const Path& folder : {series, series / kDraftFolder}) {
    if (!Exists(folder / kSharedEntriesFile)) continue;
    ASSIGN_OR_RETURN(const Table record, LoadTable(folder / kSharedEntriesFile));
    departed.insert(record.column_ids.begin(), record.column_ids.end());
  }
  if (departed.empty()) return departed;
  for (std::vector<Path> runs = RunsOf(series); !runs.empty(); runs.pop_back()) {
    if (IsRefresh(runs.back()) || !Exists(runs.back() / kModelFile)) continue;
    ASSIGN_OR_RETURN(const Model last, LoadModel(runs.back() / kModelFile));
    for (const std::string& id : last.column_ids) departed.erase(id);
    break;
  }
  return departed;
}

Status EraseFromRecord(const Path& series, const IdSet& columns) {
  RETURN_IF_ERROR(EraseFromEntries(columns, series / kDraftFolder / kSharedEntriesFile));
  return EraseFromEntries(columns, series / kSharedEntriesFile);
}

}  // namespace fedmc::node
