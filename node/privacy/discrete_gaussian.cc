#include "node/privacy/discrete_gaussian.h"

#include <bit>
#include <cmath>
#include <cstdlib>

namespace fedmc::node {

uint64_t DiscreteGaussian::Below(uint64_t bound) {
  if (bound == 1) return 0;
  const uint64_t mask = UINT64_MAX >> std::countl_zero(bound - 1);
  while (true) {
    if (words_.empty()) words_ = stream_.Next(KeyStream::kBatchWords);
    const uint64_t candidate = words_.front() & mask;
    words_ = words_.subspan(1);
    if (candidate < bound) return candidate;
  }
}

// Trial k succeeds with chance x / k. The first failure is odd with chance 1 - x + x^2 / 2 - ...
bool DiscreteGaussian::Survives(uint64_t numerator, uint64_t denominator) {
  uint64_t trial = 1;
  while (Below(denominator) < numerator && Below(trial) == 0) ++trial;
  return trial % 2 == 1;
}

int64_t DiscreteGaussian::Laplace() {
  while (true) {
    uint64_t size = Below(width_);
    if (!Survives(size, width_)) continue;
    while (Survives(1, 1)) size += width_;
    if (Below(2) == 0) return static_cast<int64_t>(size);
    if (size > 0) return -static_cast<int64_t>(size);  // or zero would have twice its chance
  }
}

// A Laplace draw is kept with chance exp(-(|x| - width)^2 / (2 width^2)).
int64_t DiscreteGaussian::Next() {
  __extension__ using Wide = unsigned __int128;
  const uint64_t denominator = 2 * width_ * width_;
  while (true) {
    const int64_t candidate = Laplace();
    const Wide distance = std::abs(std::abs(candidate) - static_cast<int64_t>(width_));
    Wide numerator = distance * distance;
    while (numerator > denominator && Survives(1, 1)) numerator -= denominator;
    if (numerator <= denominator && Survives(static_cast<uint64_t>(numerator), denominator))
      return candidate;
  }
}

}  // namespace fedmc::node
