#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "common/files/file.h"

namespace fedmc::node {

// A folder with a copy of every message that a node sent, one numbered .bin file each.
class AuditTrail {
 public:
  // Numbers go on from those in the folder, so nothing in it is overwritten.
  static StatusOr<AuditTrail> Open(const Path& folder);

  // In the order in which they were sent.
  static StatusOr<std::vector<Path>> List(const Path& folder);

  // Call it before sending: what cannot be recorded must not leave.
  Status Keep(std::string_view kind, std::string_view serialised);

 private:
  Path folder_;
  uint64_t last_number_ = 0;
};

}  // namespace fedmc::node
