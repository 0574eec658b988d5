// A kit: a folder for the CA, one for the center and one for each node, each whole and movable.
#pragma once

#include <string>
#include <vector>

#include "common/files/file.h"
#include "common/tls/address.h"

namespace fedmc {

inline constexpr const char* kNodeKeyFile = "node.key";
inline constexpr int kDefaultCertificateDays = 825;

struct KitPlan {
  Address center;
  std::vector<std::string> other_center_names;
  std::vector<std::string> nodes;
  std::vector<std::string> rows;  // a count, auto, or files to join
  bool fixed_cohort = false;
  int days = kDefaultCertificateDays;
};

// Refuses a folder that is not empty.
Status WriteKit(const Path& kit, const KitPlan& plan);

struct NodeAddition {
  std::string name;
  std::string request_file;  // if set, certify its key instead of making one
  bool replace = false;
  int days = kDefaultCertificateDays;
};

// Writes the node's folder, and adds its name to the center's list. To `replace` the name
// "center" is to renew the center's certificate. Returns the nodes whose policies do not name it
// yet.
StatusOr<std::vector<std::string>> AddNodeToKit(const Path& kit, const NodeAddition& node);

}  // namespace fedmc
