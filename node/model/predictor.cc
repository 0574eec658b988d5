#include "node/model/predictor.h"

#include <algorithm>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/files/run_folder.h"
#include "common/files/run_manifest.h"
#include "common/files/series.h"
#include "common/time/timeline.h"
#include "node/input/row_times.h"
#include "node/model/factor_path.h"
#include "node/model/joined_rows.h"
#include "node/ranking/interactions.h"
#include "node/screening/working_entries.h"

namespace fedmc {
namespace {

// For each column in the order of the training files, its node.
std::vector<uint32_t> OwnersOfColumns(const std::vector<NodeResult>& nodes,
                                      const RunManifest& manifest) {
  std::vector<std::pair<size_t, uint32_t>> order;
  for (uint32_t node = 0; node < nodes.size(); ++node) {
    for (size_t k = 0; k < nodes[node].model.column_ids.size(); ++k) order.emplace_back(k, node);
  }
  std::vector<uint32_t> owners;
  for (const auto& [column, node] : order) owners.push_back(node);
  std::vector<uint32_t> listed = manifest.owners;
  std::ranges::sort(listed);
  if (listed == owners) return manifest.owners;
  if (manifest.dealt) std::ranges::sort(order);
  for (size_t k = 0; k < order.size(); ++k) owners[k] = order[k].second;
  return owners;
}

StatusOr<RunManifest> ManifestIn(const Path& folder) {
  return Exists(folder / kRunFile) ? ReadRunManifest(folder) : RunManifest{};
}

// Gives a sheet's row ids, which are among `own`, the spelling of `common`.
Sheet Respelt(Sheet sheet, const FieldOrder& order, const Ids& own, const Ids& common) {
  if (sheet.empty() || order.time_reading == TimeReading::kNone) return sheet;
  const IdIndex index(own);
  for (std::string& id : order.transposed ? sheet.names : sheet.line_ids) {
    if (const uint32_t row = index.Find(id); row != kUnknownId) id = common[row];
  }
  return sheet;
}

// The rows that the file lacked come last, unless it simply ran backwards.
std::vector<uint32_t> WithOtherRows(std::vector<uint32_t> order, size_t rows) {
  if (order.empty()) return order;
  const bool backwards = std::ranges::is_sorted(order, std::greater());
  std::vector<bool> listed(rows);
  for (const uint32_t j : order) listed[j] = true;
  for (uint32_t j = 0; j < rows; ++j) {
    if (!listed[j]) order.push_back(j);
  }
  if (backwards) std::ranges::sort(order, std::greater());
  return order;
}

}  // namespace

StatusOr<std::vector<Path>> NodeFolders(const Path& folder) {
  if (const Path latest = LatestRunOr(folder); latest != folder && !Exists(latest / kRunFile))
    return std::vector{latest};
  if (IsSeries(folder))
    return InputError("no run of the series in {} has finished yet", folder.string());
  ASSIGN_OR_RETURN(const RunManifest manifest, ManifestIn(folder));
  std::vector<Path> folders;
  for (const std::string& name : manifest.nodes) folders.push_back(folder / kNodesFolder / name);
  return folders.empty() ? std::vector{folder} : folders;
}

StatusOr<bool> HasEntriesFiles(const Path& folder) {
  ASSIGN_OR_RETURN(const std::vector<Path> folders, NodeFolders(folder));
  return std::ranges::all_of(folders, [](const Path& node) { return Exists(node / kEntriesFile); });
}

StatusOr<NodeResult> LoadNode(const Path& folder, bool with_entries) {
  if (!std::filesystem::is_directory(folder)) {
    return InputError(
        "there is no folder {}; the first argument is the --out folder of a finished run",
        folder.string());
  }
  if (Exists(folder / kFingerprintKeyFile) && !Exists(folder / kModelFile)) {
    return InputError("the run in {} has not finished; start its command again to resume it",
                      folder.string());
  }
  if (!Exists(folder / kModelFile)) {
    return InputError(
        "{} holds no {}; give the output folder of a node, or of `fedmc run`, whose run has "
        "finished",
        folder.string(), kModelFile);
  }
  NodeResult node;
  ASSIGN_OR_RETURN(node.model, LoadModel(folder / kModelFile));
  const bool timed = node.model.shared.IsTimed();
  if (!with_entries && !timed) return node;
  if (!with_entries && !Exists(folder / kEntriesFile)) {
    if (node.model.empty_columns.size() < node.model.column_ids.size()) {
      Warn("{} holds no {}, so the fills cannot follow the entries around each gap, and are worse",
           folder.string(), kEntriesFile);
    }
    node.model.series.assign(node.model.column_ids.size(), std::make_shared<ColumnSeries>());
    return node;
  }
  ASSIGN_OR_RETURN(node.table, LoadTable(folder / kEntriesFile));
  if (node.table.row_ids != node.model.row_ids || node.table.column_ids != node.model.column_ids) {
    return InputError("{} and {} in {} come from different runs", kEntriesFile, kModelFile,
                      folder.string());
  }
  if (timed) {
    WorkingEntries entries(node.table, node.model.seed);
    Treatment treatment = node.model.shared.treatment;
    treatment.ordered = false;  // nothing is held out here
    AddSeries(entries.For(treatment, 1), node.model);
  }
  return node;
}

StatusOr<Predictor> Predictor::Open(const Path& folder, bool with_entries) {
  Predictor predictor;
  predictor.has_entries_ = with_entries;
  Model& all = predictor.model_;
  ASSIGN_OR_RETURN(const RunManifest manifest, ManifestIn(folder));
  ASSIGN_OR_RETURN(predictor.folders_, NodeFolders(folder));
  std::vector<NodeResult> nodes;
  std::optional<JoinedRows> rows;
  for (const Path& node_folder : predictor.folders_) {
    ASSIGN_OR_RETURN(NodeResult node, LoadNode(node_folder, with_entries));
    if (with_entries && node.model.shared.IsRanking()) {
      if (node.table.earlier.entries() > 0) node.table.data = TotalsOf(node.table);
      DropFillingZeros(node.table.row_ids.size(), node.table.data);
    }
    if (!rows) {
      rows.emplace(node.model);
    } else if (!rows->Add(node.model)) {
      return InputError("{} and {} come from different runs", predictor.folders_[0].string(),
                        node_folder.string());
    }
    node.model.shared = {};
    nodes.push_back(std::move(node));
  }
  all = std::move(rows.value()).Finish();
  for (NodeResult& node : nodes) {
    predictor.AddSheet(std::move(node.table.sheet), node.model.field_order, node.model.row_ids);
  }
  predictor.file_order_ = WithOtherRows(std::move(nodes[0].table.file_order), all.row_ids.size());

  std::vector<double> b;
  std::vector<double> errors;
  size_t entries = 0;
  for (const NodeResult& node : nodes) entries += with_entries ? node.table.data.entries() : 0;
  ReserveHuge(entries, predictor.entries_.rows);
  ReserveHuge(entries, predictor.entries_.values);
  std::vector<size_t> taken(nodes.size());
  for (const uint32_t owner : OwnersOfColumns(nodes, manifest)) {
    const NodeResult& node = nodes[owner];
    if (const Matrix& own = node.model.withheld_errors; !own.empty())
      errors.insert(errors.end(), {own(taken[owner], 0), own(taken[owner], 1)});
    predictor.AddColumn(owner, node.model, with_entries ? &node.table.data : nullptr,
                        taken[owner]++, b);
  }
  all.b = Matrix(all.column_ids.size(), all.shared.width(), std::move(b));
  if (errors.size() == 2 * all.b.rows())
    all.withheld_errors = Matrix(all.b.rows(), 2, std::move(errors));
  all.owners = predictor.owners_;
  predictor.rows_ = IdIndex(all.row_ids);
  return predictor;
}

void Predictor::AddSheet(Sheet sheet, const FieldOrder& order, const Ids& row_ids) {
  sheets_.push_back(Respelt(std::move(sheet), order, row_ids, model_.row_ids));
}

void Predictor::AddColumn(uint32_t owner, const Model& from, const SparseColumns* data,
                          size_t column, std::vector<double>& b) {
  const uint32_t number = columns_.Add(from.column_ids[column]);
  if (number == places_.size()) {
    places_.push_back(model_.column_ids.size());
  } else {
    places_[number] = kUnknownId;
  }
  if (std::ranges::binary_search(from.empty_columns, column))
    model_.empty_columns.push_back(model_.column_ids.size());
  model_.column_ids.push_back(from.column_ids[column]);
  owners_.push_back(owner);
  b.insert(b.end(), from.b.row(column).begin(), from.b.row(column).end());
  if (!from.traits.empty()) model_.traits.push_back(from.traits[column]);
  if (!from.series.empty()) {
    model_.series_fits.push_back(from.series_fits[column]);
    model_.series.push_back(from.series[column]);
  }
  if (data != nullptr) {
    entries_.Append(*data, data->Column(column));
  } else {
    entries_.starts.push_back(entries_.entries());
  }
}

Status Predictor::LearnTimes(const Ids& ids, TimeReading dates) {
  const FieldOrder& order = model_.field_order;
  const std::vector<double> times = TimesOf(model_.row_ids, order.time_reading);
  if (times.empty() || order.time_reading == TimeReading::kPlaces) return OkStatus();
  // A query may well be about other times than the rows', so those cannot settle its dates.
  ASSIGN_OR_RETURN(const TimeReading reading,
                   ReadingAgainst(ids, dates, order.dates, order.time_reading, {}));
  SharedModel& shared = model_.shared;
  std::optional<FactorPath> path;
  std::vector<double> added;
  for (const std::string& id : ids) {
    const std::optional<double> time = TimeOf(id, reading);
    uint32_t row = time ? PlaceOfTime(times, *time) : kUnknownId;
    if (time && row == kUnknownId && shared.IsTimed()) {
      if (!path) path.emplace(model_);
      if (path->Spans(*time)) {
        row = times.size() + model_.added_times.size();
        model_.added_times.push_back(*time);
        std::ranges::copy(path->FactorsAt(*time), std::back_inserter(added));
        if (shared.offsets) added.push_back(0);
      }
    }
    if (row != rows_.Find(id)) spellings_[id] = row;
  }
  if (added.empty()) return OkStatus();
  added.insert(added.begin(), shared.u.cells().begin(), shared.u.cells().end());
  shared.u = Matrix(times.size() + model_.added_times.size(), shared.width(), std::move(added));
  return OkStatus();
}

void Predictor::ForgetTimes() {
  spellings_.clear();
  if (std::exchange(model_.added_times, {}).empty()) return;
  Matrix& u = model_.shared.u;
  const auto kept = u.cells().first(model_.row_ids.size() * u.columns());
  u = Matrix(model_.row_ids.size(), u.columns(), std::vector(kept.begin(), kept.end()));
}

std::vector<uint32_t> Predictor::FindRows(const Ids& ids) const {
  std::vector<uint32_t> rows = rows_.FindAll(ids);
  for (size_t i = 0; i < ids.size() && !spellings_.empty(); ++i) {
    if (const auto found = spellings_.find(ids[i]); found != spellings_.end())
      rows[i] = found->second;
  }
  return rows;
}

Basis Predictor::BasisOf(uint32_t row, uint32_t column) const {
  const bool new_row = row == kUnknownId || model_.IsEmpty(row, column);
  const bool new_column =
      column == kUnknownId || std::ranges::binary_search(model_.empty_columns, column);
  return static_cast<Basis>((new_row ? 1 : 0) + (new_column ? 2 : 0));
}

StatusOr<std::vector<uint32_t>> Predictor::FindColumns(const Ids& ids) const {
  std::vector<uint32_t> found = columns_.FindAll(ids);
  for (size_t i = 0; i < ids.size(); ++i) {
    if (found[i] == kUnknownId) continue;
    found[i] = places_[found[i]];
    if (found[i] == kUnknownId) {
      return InputError("several nodes have a column {}; give the folder of one of them, under {}/",
                        Quote(ids[i]), kNodesFolder);
    }
  }
  return found;
}

}  // namespace fedmc
