#pragma once

#include <sys/mman.h>

#include <cstdlib>
#include <memory>
#include <new>

#include "common/base/memory_guard.h"

namespace fedmc {

// Doubles that start on a huge page. Rows are gathered at random, so with small pages nearly
// every one would miss in the address cache.
class AlignedBuffer {
 public:
  // Keeps no contents.
  double* Reserve(size_t count) {
    constexpr size_t kHugePage = size_t{2} << 20U;
    const size_t bytes = (count * sizeof(double) / kHugePage + 1) * kHugePage;
    if (bytes > bytes_) {
      storage_.reset();
      NoteAllocation(bytes);
      storage_.reset(static_cast<double*>(std::aligned_alloc(kHugePage, bytes_ = bytes)));
      if (storage_ == nullptr) throw std::bad_alloc();
      if (count * sizeof(double) > kHugePage / 8) madvise(storage_.get(), bytes, MADV_HUGEPAGE);
    }
    return storage_.get();
  }

 private:
  std::unique_ptr<double, decltype(&std::free)> storage_{nullptr, &std::free};
  size_t bytes_ = 0;
};

}  // namespace fedmc
