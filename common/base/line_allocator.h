#pragma once

#include <cstddef>
#include <cstdint>
#include <new>
#include <utility>
#include <vector>

namespace fedmc {

// Returns room that starts on a cache line, in huge pages if it fills some. It comes from the plain
// operator new, which the memory guard sees.
void* AllocateOnALine(size_t bytes);
void FreeFromALine(void* room) noexcept;

// For numbers that SIMD loops run over: a vector that straddles two lines costs double, and cannot
// be read back while it is being stored. Unlike std::allocator, it leaves new cells unset unless
// they are given a value.
template <typename T>
struct LineAllocator {
  using value_type = T;

  LineAllocator() = default;
  template <typename U>
  explicit LineAllocator(const LineAllocator<U>& /*other*/) {}

  // NOLINTBEGIN(readability-identifier-naming): the standard library sets these names
  T* allocate(size_t count) { return static_cast<T*>(AllocateOnALine(count * sizeof(T))); }
  void deallocate(T* room, size_t /*count*/) noexcept { FreeFromALine(room); }
  void construct(T* /*cell*/) {}
  void construct(T* cell, T value) { *cell = value; }
  // NOLINTEND(readability-identifier-naming)

  bool operator==(const LineAllocator&) const = default;
};

template <typename T>
using LineVector = std::vector<T, LineAllocator<T>>;

}  // namespace fedmc
