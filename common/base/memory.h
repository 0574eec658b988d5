// How much memory there is. With FEDMC_CHECK_MEMORY=off in the environment, there is no limit.
#pragma once

#include <string>
#include <string_view>
#include "common/base/status.h"

namespace fedmc {

// As in "1.25 GB".
std::string ShowBytes(double bytes);

// How much more this process can take.
struct MemoryRoom {
  double bytes = 0;
  std::string_view limit;  // for messages: what sets it

  // Under the limits that are this process's alone: ulimit -v and -d.
  static MemoryRoom Own();
  // Under those that other processes count against too: a container's, and the machine's.
  static MemoryRoom Shared();
  static MemoryRoom Least();

  // Fails with both figures unless it holds `needed` bytes. `what` is the subject of a sentence.
  Status Check(double needed, std::string_view what, std::string_view advice) const;
};

}  // namespace fedmc
