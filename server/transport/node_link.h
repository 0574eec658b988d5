#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>

#include "common/wire/transmission.h"

namespace fedmc {

// The sending half of one node's stream. It has its own thread, so a slow node delays no other.
class NodeLink {
 public:
  // `write` blocks, and returns false once the stream is broken. `cancel` breaks it.
  NodeLink(std::function<bool(const v1::CenterMessage&)> write, std::function<void()> cancel);
  // Gives what is queued a moment to go out.
  ~NodeLink();

  // These two never block, and may be called from any thread.
  void Send(Transmission transmission);
  void Cancel() const { cancel_(); }

 private:
  void WriteQueue();

  std::function<bool(const v1::CenterMessage&)> write_;
  std::function<void()> cancel_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Transmission> queue_;  // guarded by mutex_; its front is being written
  bool closing_ = false;            // guarded by mutex_
  std::thread writer_;
};

}  // namespace fedmc
