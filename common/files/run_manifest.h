#pragma once

#include <string>
#include <vector>

#include "common/files/file.h"

namespace fedmc {

// run.json, which marks the folder of `fedmc run`.
struct RunManifest {
  std::vector<std::string> nodes;
  // One file's columns went to the nodes in turn. Otherwise each node had a file.
  bool dealt = false;
  // The place in `nodes` of each column's node, if they did not simply take turns.
  std::vector<uint32_t> owners = {};

  bool operator==(const RunManifest&) const = default;
};

Status WriteRunManifest(const Path& folder, const RunManifest& manifest);
StatusOr<RunManifest> ReadRunManifest(const Path& folder);

}  // namespace fedmc
