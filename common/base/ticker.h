#pragma once

#include <functional>
#include <thread>

#include "common/base/mutex.h"

namespace fedmc {

// Calls `tick` from a thread of its own, every so many seconds, until it is destroyed.
class Ticker {
 public:
  Ticker(double seconds, std::function<void()> tick)
      : thread_([this, seconds, tick = std::move(tick)] {
          while (Rest(seconds)) tick();
        }) {}

  ~Ticker() {
    {
      const MutexLock lock(mutex_);
      ended_ = true;
    }
    mutex_.Notify();
    thread_.join();
  }

 private:
  bool Rest(double seconds) {
    const MutexLock lock(mutex_);
    for (const auto deadline = After(seconds); !ended_ && mutex_.Wait(deadline);) {
    }
    return !ended_;
  }

  Mutex mutex_;
  bool ended_ ABSL_GUARDED_BY(mutex_) = false;
  std::thread thread_;
};

}  // namespace fedmc
