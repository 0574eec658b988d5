#pragma once

#include <string>

#include "common/base/matrix.h"
#include "common/files/file.h"

namespace fedmc {

// A file in NumPy's .npy format, version 1.0.
std::string NpyBytes(const Matrix& matrix);

// Into iterates/ in `folder`. It is not synced, so that it hardly slows the run that it records.
Status SaveIterate(const Path& folder, int round, const Matrix& u);

}  // namespace fedmc
