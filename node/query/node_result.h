// What a finished run has left in the folders of its nodes.
#pragma once

#include "common/files/run_manifest.h"
#include "node/local/stage.h"
#include "node/model/model.h"

namespace fedmc::node {

// The folder of a node's model in use, after any runs of a series and any refreshes; or those of
// the nodes of `fedmc run`, in the order of its manifest.
StatusOr<std::vector<Path>> NodeFolders(const Path& folder);
// Of the nodes of `fedmc run` that have a newer model than the one `in_use`.
void WarnOfLoneRefreshes(const Path& folder, const RunManifest& manifest,
                         const std::vector<Path>& in_use);

// Whether each of those has its entries.
StatusOr<bool> HasEntriesFiles(const Path& folder);

struct NodeResult {
  Model model;
  Table table;  // if loaded `with_entries`, or if the model follows them
  std::shared_ptr<const LocalStage> stage = nullptr;
  // If a codebook has the table hold other numbers: the entries as they were given.
  SparseColumns given = {};
};

// The table in a node's `folder` as the fit of `model` saw it. `given` is as in NodeResult.
StatusOr<Table> LoadFittedTable(const Path& folder, const Model& model,
                                SparseColumns* given = nullptr);

// The entries are read anyway, if they are there, for a model that follows them.
StatusOr<NodeResult> LoadNode(const Path& folder, bool with_entries, bool with_stage = true);

// Empty unless `folder` is that of `fedmc run`.
StatusOr<RunManifest> ManifestIn(const Path& folder);

}  // namespace fedmc::node
