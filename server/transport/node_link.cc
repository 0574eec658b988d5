#include "server/transport/node_link.h"

#include "common/base/stopwatch.h"
#include "fedmc/v1/center.pb.h"

namespace fedmc {

NodeLink::NodeLink(std::function<bool(const v1::CenterMessage&)> write,
                   std::function<void()> cancel)
    : write_(std::move(write)), cancel_(std::move(cancel)), writer_([this] { WriteQueue(); }) {}

NodeLink::~NodeLink() {
  std::unique_lock lock(mutex_);
  closing_ = true;
  changed_.notify_all();
  const bool drained = changed_.wait_until(lock, After(1), [this] { return queue_.empty(); });
  lock.unlock();
  if (!drained) cancel_();
  writer_.join();
}

void NodeLink::Send(Transmission transmission) {
  {
    const std::lock_guard lock(mutex_);
    queue_.push_back(std::move(transmission));
  }
  changed_.notify_all();
}

void NodeLink::WriteQueue() {
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [this] { return closing_ || !queue_.empty(); });
    if (queue_.empty()) return;
    const Transmission next = queue_.front();
    lock.unlock();
    for (const v1::CenterMessage& message : *next) {
      if (!write_(message)) break;
    }
    lock.lock();
    queue_.pop_front();
    changed_.notify_all();
  }
}

}  // namespace fedmc
