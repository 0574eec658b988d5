#include "node/model/predictor.h"

#include <algorithm>

#include "common/base/process.h"
#include "common/base/text.h"
#include "common/files/run_folder.h"
#include "common/files/run_manifest.h"
#include "node/kernel/kernel.h"
#include "node/model/joined_rows.h"
#include "node/model/new_columns.h"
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

}  // namespace

StatusOr<std::vector<Path>> NodeFolders(const Path& folder) {
  ASSIGN_OR_RETURN(const RunManifest manifest, ManifestIn(folder));
  std::vector<Path> folders;
  for (const std::string& name : manifest.nodes) folders.push_back(folder / kNodesFolder / name);
  return folders.empty() ? std::vector{folder} : folders;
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
  if (!with_entries) return node;
  ASSIGN_OR_RETURN(node.table, LoadTable(folder / kEntriesFile));
  if (node.table.row_ids != node.model.row_ids || node.table.column_ids != node.model.column_ids) {
    return InputError("{} and {} in {} come from different runs", kEntriesFile, kModelFile,
                      folder.string());
  }
  return node;
}

StatusOr<Predictor> Predictor::Open(const Path& folder, bool with_entries) {
  Predictor predictor;
  Model& all = predictor.model_;
  ASSIGN_OR_RETURN(const RunManifest manifest, ManifestIn(folder));
  ASSIGN_OR_RETURN(predictor.folders_, NodeFolders(folder));
  std::vector<NodeResult> nodes;
  std::optional<JoinedRows> rows;
  for (const Path& node_folder : predictor.folders_) {
    ASSIGN_OR_RETURN(NodeResult node, LoadNode(node_folder, with_entries));
    if (!rows) {
      rows.emplace(node.model);
    } else if (!rows->Add(node.model)) {
      return InputError("{} and {} come from different runs", predictor.folders_[0].string(),
                        node_folder.string());
    }
    node.model.shared = {};
    predictor.sheets_.push_back(std::move(node.table.sheet));
    nodes.push_back(std::move(node));
  }
  all = std::move(rows.value()).Finish();

  std::vector<double> b;
  std::vector<double> errors;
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
  if (data != nullptr) {
    const auto [begin, end] = data->Column(column);
    entries_.rows.insert(entries_.rows.end(), data->rows.data() + begin, data->rows.data() + end);
    entries_.values.insert(entries_.values.end(), data->values.data() + begin,
                           data->values.data() + end);
  }
  entries_.starts.push_back(entries_.entries());
}

StatusOr<uint64_t> Predictor::FoldIn(Table table) {
  for (const std::string& id : table.column_ids) {
    if (columns_.Find(id) != kUnknownId) {
      return InputError("the column {} is in the model already; --fold-in takes new columns only",
                        Quote(id));
    }
  }
  ASSIGN_OR_RETURN(const uint64_t skipped,
                   AdoptCatalogue(model_.row_ids, /*skip_unknown=*/true, table));
  if (model_.shared.treatment.log) RETURN_IF_ERROR(CheckTransform(table));
  ColumnFits fits =
      Kernel(AvailableCores()).Fit(TreatNewColumns(model_, table), model_.shared, model_.traits);
  if (!AllFinite(fits.b.cells())) return NumericalError("the new columns have no finite fit");
  Model added;
  added.column_ids = table.column_ids;
  added.b = std::move(fits.b);
  added.traits = std::move(fits.traits);
  added.empty_columns = table.data.EmptyColumns();
  std::vector<double> b(model_.b.cells().begin(), model_.b.cells().end());
  for (size_t k = 0; k < added.b.rows(); ++k) AddColumn(sheets_.size(), added, &table.data, k, b);
  model_.b = Matrix(model_.column_ids.size(), model_.shared.width(), std::move(b));
  sheets_.push_back(std::move(table.sheet));
  return skipped;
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
