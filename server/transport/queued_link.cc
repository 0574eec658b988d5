#include "server/transport/queued_link.h"

#include "fedmc/v1/center.pb.h"

namespace fedmc {

QueuedLink::QueuedLink(std::function<bool(const v1::CenterMessage&)> write,
                       std::function<void()> cancel)
    : write_(std::move(write)), cancel_(std::move(cancel)), writer_([this] { WriteQueue(); }) {}

QueuedLink::~QueuedLink() {
  if (!Drain()) cancel_();
  writer_.join();
}

bool QueuedLink::Drain() {
  const MutexLock lock(mutex_);
  closing_ = true;
  mutex_.Notify();
  for (const auto deadline = After(1); !queue_.empty() && mutex_.Wait(deadline);) {
  }
  return queue_.empty();
}

void QueuedLink::Send(Transmission transmission) {
  {
    const MutexLock lock(mutex_);
    queue_.push_back(std::move(transmission));
  }
  mutex_.Notify();
}

Transmission QueuedLink::AwaitFront() {
  const MutexLock lock(mutex_);
  while (!closing_ && queue_.empty()) mutex_.Wait();
  return queue_.empty() ? nullptr : queue_.front();
}

void QueuedLink::WriteQueue() {
  while (const Transmission next = AwaitFront()) {
    for (const v1::CenterMessage& message : *next) {
      if (!write_(message)) break;
    }
    const MutexLock lock(mutex_);
    queue_.pop_front();
    mutex_.Notify();
  }
}

}  // namespace fedmc
