#include "common/base/process.h"

#include <malloc.h>
#include <pthread.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <cmath>
#include <csignal>
#include <cstdlib>
#include <string>

#include "common/base/control_group.h"
#include "common/base/huge_pages.h"
#include "common/base/memory.h"

namespace fedmc {
namespace {

constexpr int kEndWatcher = SIGUSR2;

}  // namespace

int AvailableCores() {
  cpu_set_t cores;
  const int allowed = sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
  static const double quota = std::ceil(CpuQuota().value_or(INFINITY));
  return quota < allowed ? static_cast<int>(quota) : allowed;
}

void EndWithParentIfAsked() {
  constexpr const char* kVariable = "FEDMC_PARENT_PID";
  const char* parent = std::getenv(kVariable);
  if (parent == nullptr) return;
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  if (std::to_string(getppid()) != parent) std::raise(SIGTERM);
  unsetenv(kVariable);
}

void RaiseOpenFileLimit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

void RetainFreedMemory() {
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_ARENA_MAX, 1);  // the arenas of other threads ignore the thresholds
  mallopt(M_TRIM_THRESHOLD, 128 << 20);
  if (MemoryRoom::Least().bytes < 10 * kEarlyHeapBytes) return;
  // The heap keeps these when they are freed, and what comes next then faults 2 MiB at a time.
  std::array<std::vector<char>, 3> heap;
  for (std::vector<char>& stretch : heap) ReserveHuge(kEarlyHeapBytes / heap.size(), stretch);
}

void RetainAllFreedMemory() {
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);
}

StopSignals::StopSignals(std::function<void()> on_stop) {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGINT, SIGTERM, kEndWatcher}) sigaddset(&signals, signal);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  // A closed connection or a file size limit should come back as an error, not end the process.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  watcher_ = std::thread([signals, on_stop = std::move(on_stop)] {
    int signal = 0;
    while (sigwait(&signals, &signal) == 0 && signal != kEndWatcher) on_stop();
  });
}

StopSignals::~StopSignals() {
  pthread_kill(watcher_.native_handle(), kEndWatcher);
  watcher_.join();
}

}  // namespace fedmc
