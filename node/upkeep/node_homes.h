// The folders in which nodes keep all their runs, for commands that change them.
#pragma once

#include <vector>

#include "common/files/run_manifest.h"

namespace fedmc::node {

struct NodeHomes {
  // `given` is a node's single run or series, a run within that series, or the folder of `fedmc
  // run`. While the result lives, no daemon and no other command writes there.
  static StatusOr<NodeHomes> Lock(const Path& given);

  // For each. Fails unless all have finished a run.
  StatusOr<std::vector<Path>> ModelsInUse() const;

  Path root;
  RunManifest manifest;  // empty unless `root` is that of `fedmc run`
  std::vector<Path> folders = {};
  std::vector<File> locks = {};
};

// Gives a node's single run its series of refreshes, unless it has that. The run itself comes first
// there, so that the first refresh is checked against it, and can be rolled back.
Status BeginRefreshes(const Path& home);

}  // namespace fedmc::node
