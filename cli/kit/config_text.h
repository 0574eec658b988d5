// The YAML files of a kit, with the comments that explain them.
#pragma once

#include <string>
#include <vector>

#include "common/files/file.h"

namespace fedmc::cli {

std::string CenterConfigText(const std::string& listen, const std::vector<std::string>& nodes,
                             const std::string& rows);

// What a node's file says of the federation.
struct Membership {
  std::string center;
  std::vector<std::string> nodes;
  bool fixed = false;  // whether every total must have them all
  bool agrees_rows = false;
};

std::string NodeConfigText(const std::string& name, const Membership& federation,
                           bool has_codebook);

// Extends the `nodes` line and leaves the rest of the file as it is. Where the file has been
// moved away or rewritten, it warns instead.
Status AddToCenterConfig(const Path& path, const std::string& name);

}  // namespace fedmc::cli
