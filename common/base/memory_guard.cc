#include "common/base/memory_guard.h"

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <cmath>
#include <cstdio>
#include <exception>

#include "absl/cleanup/cleanup.h"
#include "common/base/memory.h"

namespace fedmc {
namespace {

// A thread looks again once it has asked for this share of what was left, since others ask too.
constexpr double kSharers = 32;
constexpr double kLeastAllowance = 1 << 20;

std::atomic<bool> guarded = false;
std::atomic<bool> restarts = false;
thread_local double allowance = 4 * kLeastAllowance;
std::atomic<const std::function<void(const Status&)>*> current_last_words = nullptr;

}  // namespace

void GuardMemory() {
  guarded = true;
  std::set_new_handler([] { EndForLackOfMemory(0); });
  static const std::terminate_handler usual = std::set_terminate([] {
    if (const std::exception_ptr thrown = std::current_exception()) {
      try {
        std::rethrow_exception(thrown);
      } catch (const std::bad_alloc&) {
        EndForLackOfMemory(0);
      } catch (...) {
        usual();
      }
    }
    usual();
  });
}

void AskForRestartAfterShortage() { restarts = true; }

void NoteAllocation(size_t bytes) {
  if ((allowance -= static_cast<double>(bytes)) > 0 || !guarded) return;
  allowance = INFINITY;  // looking allocates too
  const double left = MemoryRoom::Least().bytes - static_cast<double>(bytes) - MemoryRoom::kReserve;
  if (left < 0) EndForLackOfMemory(bytes);
  allowance = std::max(left / kSharers, kLeastAllowance);
}

void EndForLackOfMemory(size_t bytes) {
  static thread_local bool ending_here = false;
  static std::atomic<bool> ending = false;
  if (std::exchange(ending_here, true)) {  // even the message found no room
    std::fputs("fedmc: error: out of memory\n", stderr);
    _exit(2);
  }
  while (ending.exchange(true)) pause();
  allowance = INFINITY;
  const MemoryRoom room = MemoryRoom::Least();
  const Status error = InputError(
      "out of memory{}, where {} leaves {}; lower the rank, or split the data between more "
      "machines",
      bytes > MemoryRoom::kReserve
          ? fmt::format(" for {} more", ShowBytes(static_cast<double>(bytes)))
          : "",
      room.limit.empty() ? "the system" : room.limit,
      std::isfinite(room.bytes) ? ShowBytes(std::max(room.bytes, 0.0)) : "too little");
  if (const auto* words = current_last_words.load()) (*words)(error);
  fmt::print(stderr, "{}: error: {}\n", program_invocation_short_name, Message(error));
  _exit(restarts && room.limit == MemoryRoom::kMachine ? 3 : ExitStatus(error));
}

Status WithLastWords(const std::function<void(const Status&)>& last_words,
                     const std::function<Status()>& work) {
  const absl::Cleanup restore = [earlier = current_last_words.exchange(&last_words)] {
    current_last_words = earlier;
  };
  try {
    return work();
  } catch (const std::bad_alloc&) {  // from Eigen, which has no new handler
    EndForLackOfMemory(0);
  }
}

}  // namespace fedmc
