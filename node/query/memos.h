#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <typeindex>

#include "common/base/mutex.h"

namespace fedmc::node {

// At most one object of each type, made when it is first asked for. Only those who ask for the same
// type wait meanwhile. Thread-safe.
class Memos {
 public:
  template <typename Make>
  const auto& Get(Make make) {
    using T = decltype(make());
    Slot& slot = SlotOf(typeid(T));
    std::call_once(slot.made, [&] { slot.object = std::shared_ptr<const T>(new T(make())); });
    return *static_cast<const T*>(slot.object.get());
  }

 private:
  struct Slot {
    std::once_flag made;
    std::shared_ptr<const void> object;
  };

  Slot& SlotOf(std::type_index type) {
    const MutexLock lock(mutex_);
    return slots_[type];
  }

  Mutex mutex_;
  std::map<std::type_index, Slot> slots_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace fedmc::node
