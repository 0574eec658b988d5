#pragma once

#include <deque>
#include <functional>
#include <thread>

#include "common/base/mutex.h"
#include "server/transport/node_link.h"

namespace fedmc {

// A link over a blocking stream. It has its own thread, so a slow node delays no other.
class QueuedLink final : public NodeLink {
 public:
  // `write` blocks, and returns false once the stream is broken. `cancel` breaks it.
  QueuedLink(std::function<bool(const v1::CenterMessage&)> write, std::function<void()> cancel);
  // Gives what is queued a moment to go out.
  ~QueuedLink() override;

  void Send(Transmission transmission) override ABSL_LOCKS_EXCLUDED(mutex_);
  void Cancel() override { cancel_(); }

 private:
  // False if something is still queued after a moment.
  bool Drain() ABSL_LOCKS_EXCLUDED(mutex_);
  // Null when the link is closing and the queue is empty.
  Transmission AwaitFront() ABSL_LOCKS_EXCLUDED(mutex_);
  void WriteQueue() ABSL_LOCKS_EXCLUDED(mutex_);

  const std::function<bool(const v1::CenterMessage&)> write_;
  const std::function<void()> cancel_;
  Mutex mutex_;
  std::deque<Transmission> queue_ ABSL_GUARDED_BY(mutex_);  // its front is being written
  bool closing_ ABSL_GUARDED_BY(mutex_) = false;
  std::thread writer_;
};

}  // namespace fedmc
