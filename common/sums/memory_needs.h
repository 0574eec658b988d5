// What a job needs, in bytes. bench/memory.py measures the peaks, in copies of U.
#pragma once

#include <cstddef>

namespace fedmc {

// Of U, with its offsets.
inline double FactorBytes(size_t rows, int rank) {
  return 8.0 * static_cast<double>(rows) * (rank + 1);
}

// A node's, beside its entries: U as it arrives and as the kernel lays it out, its variances, and
// the sums on their way out.
inline double NodeWorkingBytes(size_t rows, int rank) {
  constexpr double kCopies = 7;
  return kCopies * FactorBytes(rows, rank);
}

}  // namespace fedmc
