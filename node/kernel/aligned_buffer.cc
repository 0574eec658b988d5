#include "node/kernel/aligned_buffer.h"

#include "common/base/simd_clones.h"

namespace fedmc::node {

FEDMC_SIMD_CLONES double* Pad(const Matrix& matrix, size_t stride, AlignedBuffer& buffer) {
  double* padded = buffer.Reserve(matrix.rows() * stride);
  const size_t columns = matrix.columns();
  const double* from = matrix.cells().data();
  for (double* row = padded; row < padded + matrix.rows() * stride;
       row += stride, from += columns) {
#pragma omp simd
    for (size_t c = 0; c < stride; ++c) row[c] = c < columns ? from[c] : 0;
  }
  return padded;
}

}  // namespace fedmc::node
