#pragma once

#include <optional>
#include <string>

#include "common/base/limits.h"
#include "common/options/option.h"

namespace fedmc {

// What a node agrees to. The center cannot override it.
struct Policy {
  bool require_masking = true;
  int min_peers = 1;  // other nodes in every masked total
  int max_rounds = 10'000;
  int max_rank = kMaxRank;
  // Small subsets bring a total close to single entries.
  bool allow_sample_split = false;
};

// The keys of the `policy` section of node.yaml.
Options PolicyKeys(Policy* policy);

}  // namespace fedmc
