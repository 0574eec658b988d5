#include "common/base/node_names.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <set>

#include "common/base/limits.h"
#include "common/base/text.h"

namespace fedmc {

Status CheckNodeName(std::string_view name) {
  const auto allowed = [](char c) {
    return absl::ascii_isalnum(c) || c == '-' || c == '_' || c == '.';
  };
  if (!name.empty() && name.size() <= 63 && absl::ascii_isalnum(name[0]) &&
      std::all_of(name.begin(), name.end(), allowed)) {
    return OkStatus();
  }
  return InputError(
      "the node name {} must be 1 to 63 ASCII letters, digits, '-', '_' or '.', and "
      "start with a letter or digit",
      Quote(name));
}

Status CheckNodeNames(const std::vector<std::string>& names) {
  if (names.empty() || names.size() > kMaxNodes) {
    return InputError("nodes must list from 1 to {} names", kMaxNodes);
  }
  std::set<std::string> seen;
  for (const std::string& name : names) {
    RETURN_IF_ERROR(CheckNodeName(name));
    if (!seen.insert(name).second) return InputError("the node {} is listed twice", name);
  }
  return OkStatus();
}

}  // namespace fedmc
