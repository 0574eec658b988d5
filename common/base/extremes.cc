#include "common/base/extremes.h"

#include <cmath>

#include "common/base/simd_clones.h"

namespace fedmc {

FEDMC_SIMD_CLONES std::pair<double, double> ExtremesOf(std::span<const double> values) {
  const double* cells = values.data();
  double lowest = INFINITY;
  double highest = -INFINITY;
#pragma omp simd reduction(min : lowest) reduction(max : highest)
  for (size_t i = 0; i < values.size(); ++i) {
    lowest = cells[i] < lowest ? cells[i] : lowest;
    highest = cells[i] > highest ? cells[i] : highest;
  }
  return {lowest, highest};
}

}  // namespace fedmc
