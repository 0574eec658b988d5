#include "node/query/node_result.h"

#include <algorithm>

#include "common/base/log.h"
#include "common/files/run_folder.h"
#include "common/files/series.h"
#include "node/families/families.h"
#include "node/variables/encoding.h"

namespace fedmc::node {
namespace {

void FollowEntries(Table& table, Model& model) {
  WorkingEntries entries(table, model.seed);
  Treatment treatment = model.shared.treatment;
  treatment.ordered = false;  // nothing is held out here
  FamilyOf(model).Rebuild(entries.For(treatment, 1), {0, 1}, model);
}

}  // namespace

StatusOr<RunManifest> ManifestIn(const Path& folder) {
  return Exists(folder / kRunFile) ? ReadRunManifest(folder) : RunManifest{};
}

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

StatusOr<Table> LoadFittedTable(const Path& folder, const Model& model, SparseColumns* given) {
  ASSIGN_OR_RETURN(Table table, LoadTable(folder / kEntriesFile));
  if (table.field_order.codebook.Encodes()) {
    Table encoded = Encoded(table);
    if (given != nullptr) *given = std::move(table.data);
    table = std::move(encoded);
  }
  if (table.row_ids == model.row_ids && table.column_ids == model.column_ids) return table;
  return InputError("{} and {} in {} come from different runs", kEntriesFile, kModelFile,
                    folder.string());
}

StatusOr<NodeResult> LoadNode(const Path& folder, bool with_entries, bool with_stage) {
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
  std::shared_ptr<Model> own;
  if (with_stage) {
    ASSIGN_OR_RETURN(node.stage, LoadStage(folder, node.model, own));
  }
  std::vector<Model*> followers;
  for (Model* model : {&node.model, own.get()}) {
    if (model != nullptr && FamilyOf(*model).traits().follows_entries) followers.push_back(model);
  }
  const bool has_file = Exists(folder / kEntriesFile);
  const bool follows_times = node.stage != nullptr && node.stage->FollowsTimes();
  if (with_entries || (has_file && (follows_times || !followers.empty() ||
                                    node.model.field_order.codebook.FollowsEntries()))) {
    ASSIGN_OR_RETURN(node.table, LoadFittedTable(folder, node.model, &node.given));
    for (Model* model : followers) FollowEntries(node.table, *model);
    return node;
  }
  if (!followers.empty() && node.model.empty_columns.size() < node.model.column_ids.size()) {
    Warn("{} holds no {}, so the fills cannot follow the entries around each gap, and are worse",
         folder.string(), kEntriesFile);
  } else if (follows_times) {
    Warn("{} holds no {}, so predictions cannot use the times of the queries", folder.string(),
         kEntriesFile);
  }
  for (Model* model : followers)
    model->smoothed.assign(model->column_ids.size(), std::make_shared<SmoothedResiduals>());
  return node;
}

}  // namespace fedmc::node
