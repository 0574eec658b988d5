#pragma once

#include <fmt/core.h>

#include <string>

#include "common/base/bytes.h"
#include "common/base/matrix.h"

namespace fedmc {

// A file in NumPy's .npy format, version 1.0.
inline std::string NpyBytes(const Matrix& matrix) {
  constexpr uint16_t kHeaderBytes = 118;  // so that the numbers start at byte 128
  const std::string header =
      fmt::format("{{'descr': '<f8', 'fortran_order': False, 'shape': ({}, {})}}", matrix.rows(),
                  matrix.columns());
  std::string bytes("\x93NUMPY\x01\0", 8);
  bytes.append(BytesOf(kHeaderBytes))
      .append(header)
      .append(kHeaderBytes - 1 - header.size(), ' ')
      .append("\n");
  return bytes.append(BytesOf(matrix.cells()));
}

}  // namespace fedmc
