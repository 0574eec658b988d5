// Shows the memory guard every allocation. Only the three programs link this.
#include <cstdlib>
#include <new>

#include "common/base/memory_guard.h"

void* operator new(size_t bytes) {
  fedmc::NoteAllocation(bytes);
  void* memory = std::malloc(bytes > 0 ? bytes : 1);
  if (memory == nullptr) fedmc::EndForLackOfMemory(bytes);
  return memory;
}

void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, size_t /*bytes*/) noexcept { std::free(memory); }
