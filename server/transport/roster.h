#pragma once

#include <string>
#include <vector>

#include "common/files/archive.h"

namespace fedmc::server {

// What a run remembers of its nodes across restarts.
struct Roster {
  std::vector<std::string> names;  // sorted
  // Of each node's data, from when it first joined. Empty until then.
  std::vector<std::string> fingerprints;
  // Those that the run went on without, under min_nodes.
  std::vector<std::string> dropped;

  void Persist(Archive& archive) {
    archive.Field("names", names);
    archive.Field("fingerprints", fingerprints);
    archive.Field("dropped", dropped);
  }
};

}  // namespace fedmc::server
