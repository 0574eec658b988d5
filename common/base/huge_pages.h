#pragma once

#include <sys/mman.h>

#include <cstdint>
#include <vector>

namespace fedmc {

// For large arrays, page faults and address translation otherwise cost as much as the work on them.
inline void AdviseHugePages(void* start, size_t bytes) {
  constexpr uintptr_t kHugePage = uintptr_t{2} << 20U;
  const size_t lead = -reinterpret_cast<uintptr_t>(start) % kHugePage;
  if (bytes >= lead + kHugePage)
    madvise(static_cast<char*>(start) + lead, (bytes - lead) / kHugePage * kHugePage,
            MADV_HUGEPAGE);
}

// Reserves room in a vector, and asks for it in huge pages.
template <typename T>
void ReserveHuge(size_t count, std::vector<T>& values) {
  values.reserve(count);
  AdviseHugePages(values.data(), count * sizeof(T));
}

template <typename T>
void ResizeHuge(size_t count, std::vector<T>& values) {
  ReserveHuge(count, values);
  values.resize(count);
}

}  // namespace fedmc
