#include "node/query/node_result.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/files/run_folder.h"
#include "common/files/run_summary.h"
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

// Of a node's single run: the refresh in use, the earlier ones from the newest, and the run itself.
std::vector<Path> VersionsOf(const Path& node) {
  std::vector<Path> versions;
  const Path series = SeriesOf(node);
  for (Path run = LatestRunOr(series); !run.empty() && IsRefresh(run);
       run = LastSoundRun(series, run))
    versions.push_back(run);
  versions.push_back(node);
  return versions;
}

// Only models of one run or one refresh can be joined, so this takes the newest that all have.
std::vector<Path> NewestInCommon(const std::vector<Path>& nodes) {
  std::vector<std::vector<Path>> versions;
  for (const Path& node : nodes) versions.push_back(VersionsOf(node));
  const auto id_of = [](const Path& run) { return TextAt(SummaryOf(run), "run_id"); };
  for (size_t i = 0; i + 1 < versions[0].size(); ++i) {
    std::vector<Path> common;
    for (const std::vector<Path>& own : versions) {
      const auto same = std::ranges::find(own, id_of(versions[0][i]), id_of);
      if (same != own.end()) common.push_back(*same);
    }
    if (common.size() == nodes.size()) return common;
  }
  return nodes;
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
  return NewestInCommon(folders.empty() ? std::vector{folder} : folders);
}

void WarnOfLoneRefreshes(const Path& folder, const RunManifest& manifest,
                         const std::vector<Path>& in_use) {
  for (size_t i = 0; i < manifest.nodes.size(); ++i) {
    const Path node = folder / kNodesFolder / manifest.nodes[i];
    if (VersionsOf(node).front() != in_use[i])
      Warn("the node {} has been refreshed without the others, so only {} answers with that",
           Quote(manifest.nodes[i]), node.string());
  }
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
    Warn(
        "{} holds no {}, so the imputed values cannot follow the entries around each gap, and are "
        "worse",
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
