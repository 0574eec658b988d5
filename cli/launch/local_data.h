// The data of `fedmc run`: one catalogue, and each node's share.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "common/files/run_manifest.h"
#include "common/options/job_options.h"
#include "node/input/input_options.h"
#include "node/input/row_features.h"
#include "node/input/table.h"

namespace fedmc::cli {

struct LocalData {
  RunManifest manifest;
  Ids catalogue;
  // Gives a node's entries, in the entries format: once for each node of the manifest. The text is
  // parsed once.
  std::function<StatusOr<File>(size_t node)> take_share;
  TimeReading dates = TimeReading::kNone;  // how the catalogue spells them
  uint64_t entries = 0;
  std::optional<node::RowFeatures> features = std::nullopt;  // every node gets a copy
};

// One file is dealt to `nodes` nodes (0 for the default); several files make a node each, and
// are compared with each other.
StatusOr<LocalData> LoadLocalData(const std::vector<std::string>& files, int nodes,
                                  const node::InputOptions& input, const JobOptions& job = {});

// "node1" to "nodeG".
std::vector<std::string> NumberedNodeNames(size_t count);

}  // namespace fedmc::cli
