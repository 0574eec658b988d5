// The boundary between the kernel's driver and an objective's SIMD code. Every matrix here is
// aligned, and its rows are padded with zeros to a stride that PaddedWidth gave.
#pragma once

#include <cstddef>

#include "common/sums/exchange.h"
#include "node/kernel/kernel.h"
#include "node/kernel/sparse_columns.h"

namespace fedmc {

// What all threads read.
struct PassInput {
  const SparseColumns* data = nullptr;
  const SharedModel* model = nullptr;
  Split split;
  ColumnFactors factors;
  size_t stride = 0;
  const double* design = nullptr;       // n x stride: U, then a column of ones if there are offsets
  const double* row_offsets = nullptr;  // n, or null
  const double* variance = nullptr;     // n x stride, or null
  const double* probe = nullptr;        // n x rows_stride, or null for a gradient
  size_t rows_stride = 0;               // 0 to make no sums over rows
  bool second_moments = false;
};

// One thread's sums and scratch space.
struct PassWorkspace {
  double* rows = nullptr;       // n x rows_stride
  double* curvature = nullptr;  // width x stride
  double* moments = nullptr;    // width x stride
  double* scratch = nullptr;    // ScratchSize
  Sums scalars;
};

size_t PaddedWidth(size_t width);

inline size_t ScratchSize(const PassInput& input, size_t longest_column) {
  return (2 * input.stride + 6) * input.stride + input.rows_stride + longest_column;
}

}  // namespace fedmc
