#pragma once

#ifdef __SANITIZE_THREAD__
#include <sanitizer/tsan_interface.h>

#endif

#include <functional>
#include <memory>

namespace fedmc::server {

// A tag of the completion queue. The queue orders a tag's making before its call, but inside gRPC,
// where TSan cannot see it; so the two functions below tell TSan.
using Completion = std::function<void(bool ok)>;

inline Completion* NewCompletion(Completion step) {
  auto* tag = new Completion(std::move(step));
#ifdef __SANITIZE_THREAD__
  __tsan_release(tag);
#endif
  return tag;
}

// Calls and deletes a tag that the queue has given back.
inline void RunCompletion(void* tag, bool ok) {
#ifdef __SANITIZE_THREAD__
  __tsan_acquire(tag);
#endif
  (*std::unique_ptr<Completion>(static_cast<Completion*>(tag)))(ok);
}

}  // namespace fedmc::server
