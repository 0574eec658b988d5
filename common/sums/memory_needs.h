// What a job needs, in bytes. bench/memory.py measures the peaks, in copies of U.
#pragma once

#include <algorithm>
#include <cstddef>

namespace fedmc {

// Of U, with its offsets.
inline double FactorBytes(size_t rows, int rank) {
  return 8.0 * static_cast<double>(rows) * (rank + 1);
}

// A node's, beside its entries: U as it arrives, as it last arrived and as the kernel lays it out;
// its variances or its doubt; the sums on their way out; and the model that a review or the end
// of a run has it fit. The kernel pads a row to eight numbers.
inline double NodeWorkingBytes(size_t rows, int rank, bool timed) {
  constexpr int kPaddedRank = 7;
  return (timed ? 16 : 14) * FactorBytes(rows, std::max(rank, kPaddedRank));
}

}  // namespace fedmc
