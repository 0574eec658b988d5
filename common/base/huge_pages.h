#pragma once

#include <sys/mman.h>

#include <cstdint>
#include <vector>

namespace fedmc {

// Reserves room in a vector, and asks for it in huge pages: for large arrays, page faults
// and address translation otherwise cost as much as the work on them.
template <typename T>
void ReserveHuge(size_t count, std::vector<T>& values) {
  constexpr uintptr_t kHugePage = uintptr_t{2} << 20U;
  values.reserve(count);
  auto* start = reinterpret_cast<char*>(values.data());
  const size_t lead = -reinterpret_cast<uintptr_t>(start) % kHugePage;
  const size_t bytes = count * sizeof(T);
  if (bytes >= lead + kHugePage)
    madvise(start + lead, (bytes - lead) / kHugePage * kHugePage, MADV_HUGEPAGE);
}

template <typename T>
void ResizeHuge(size_t count, std::vector<T>& values) {
  ReserveHuge(count, values);
  values.resize(count);
}

}  // namespace fedmc
