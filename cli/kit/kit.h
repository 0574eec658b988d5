// A kit: a folder for the CA, one for the center and one for each node, each whole and movable.
#pragma once

#include <string>
#include <vector>

#include "common/files/file.h"
#include "common/tls/address.h"

namespace fedmc::cli {

inline constexpr const char* kNodeKeyFile = "node.key";
inline constexpr int kDefaultCertificateDays = 825;

struct KitPlan {
  Address center;
  std::vector<std::string> other_center_names;
  std::vector<std::string> nodes;
  std::vector<std::string> rows;  // a count, auto, or files to join; or none, with a codebook
  std::string codebook;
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

struct AddedNode {
  std::vector<std::string> unaware = {};  // the nodes whose policies do not name it yet
  bool fixed_cohort = false;
  bool earlier_key_works = false;
};

// Writes the node's folder, and adds its name to the center's list. To `replace` the name
// "center" is to renew the center's certificate.
StatusOr<AddedNode> AddNodeToKit(const Path& kit, const NodeAddition& node);

// Revokes every certificate that `name` has had, in the list of each folder that is in the kit.
Status RevokeInKit(const Path& kit, const std::string& name);

}  // namespace fedmc::cli
