#pragma once

#include <sys/mman.h>

#include <cstdlib>
#include <memory>
#include <new>

#include "common/base/matrix.h"
#include "common/base/memory_guard.h"

namespace fedmc::node {

// Doubles that start on a cache line, and on a huge page if they fill one. Rows are gathered at
// random, so with small pages nearly every one would miss in the address cache.
class AlignedBuffer {
 public:
  // Keeps no contents.
  double* Reserve(size_t count) {
    constexpr size_t kHugePage = size_t{2} << 20U;
    constexpr size_t kCacheLine = 64;
    const size_t unit = count * sizeof(double) < kHugePage ? kCacheLine : kHugePage;
    const size_t bytes = (count * sizeof(double) / unit + 1) * unit;
    if (bytes > bytes_) {
      storage_.reset();
      NoteAllocation(bytes);
      storage_.reset(static_cast<double*>(std::aligned_alloc(unit, bytes_ = bytes)));
      if (storage_ == nullptr) throw std::bad_alloc();
      if (unit == kHugePage) madvise(storage_.get(), bytes, MADV_HUGEPAGE);
    }
    return storage_.get();
  }

 private:
  std::unique_ptr<double, decltype(&std::free)> storage_{nullptr, &std::free};
  size_t bytes_ = 0;
};

// Copies `matrix` into `buffer`, with zeros after each row up to `stride`.
double* Pad(const Matrix& matrix, size_t stride, AlignedBuffer& buffer);

}  // namespace fedmc::node
