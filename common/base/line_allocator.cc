#include "common/base/line_allocator.h"

#include "common/base/huge_pages.h"

namespace fedmc {

// The byte before the room says how far back its allocation starts.
void* AllocateOnALine(size_t bytes) {
  constexpr uintptr_t kLine = 64;
  auto* start = static_cast<unsigned char*>(::operator new(bytes + kLine));
  const uintptr_t lead = kLine - reinterpret_cast<uintptr_t>(start) % kLine;
  start[lead - 1] = static_cast<unsigned char>(lead);
  AdviseHugePages(start, bytes);
  return start + lead;
}

void FreeFromALine(void* room) noexcept {
  auto* first = static_cast<unsigned char*>(room);
  ::operator delete(first - first[-1]);
}

}  // namespace fedmc
