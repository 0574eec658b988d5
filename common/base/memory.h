// How much memory there is. With FEDMC_CHECK_MEMORY=off in the environment, there is no limit.
#pragma once

#include <string>
#include <string_view>

#include "common/base/status.h"

namespace fedmc {

// The heap that a program may reserve at its start, and leave untouched.
inline constexpr size_t kEarlyHeapBytes = size_t{90} << 20U;

// As in "1.25 GB".
std::string ShowBytes(double bytes);

// How much more this process can take.
struct MemoryRoom {
  // Kept free for what operator new does not see, such as gRPC's buffers.
  static constexpr double kReserve = 48 << 20;
  static constexpr std::string_view kMachine = "this machine";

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

// Has the kernel supply so many bytes of the early heap now, and not one page after another while
// others wait for a round.
void TouchHeap(double bytes);

}  // namespace fedmc
