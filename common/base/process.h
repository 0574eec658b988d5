// Settings that concern a whole process.
#pragma once

#include <functional>
#include <thread>

namespace fedmc {

// The cores that this process may run on, or its CPU quota, rounded up, if that is less.
int AvailableCores();

// If FEDMC_PARENT_PID has the id of the parent, its end sends this process SIGTERM.
void EndWithParentIfAsked();

// To the most that the system allows: every node takes a few descriptors.
void RaiseOpenFileLimit();

// Makes the allocator keep freed memory, and begin with huge pages. A round frees and allocates the
// same large buffers, and fresh pages from the kernel would cost more than filling them.
void RetainFreedMemory();
// The same for buffers of any size, which a fit in time on many rows makes by the dozen.
void RetainAllFreedMemory();

// Calls `on_stop` from its own thread at SIGINT or SIGTERM, until it is destroyed. Create it
// before any other thread, since it blocks those signals for the threads that follow.
class StopSignals {
 public:
  explicit StopSignals(std::function<void()> on_stop);
  ~StopSignals();
  StopSignals(const StopSignals&) = delete;
  StopSignals& operator=(const StopSignals&) = delete;

 private:
  std::thread watcher_;
};

}  // namespace fedmc
