#pragma once

#include "common/sums/lanes.h"

namespace fedmc {

// How many binary digits of the tall matrices matter, counted from their largest cells.
struct Precision {
  static constexpr int kFull = 53;

  int sent = kFull;    // of U and of a probe
  int summed = kFull;  // of the answer's `rows`

  int LanesToSend(const Matrix& matrix) const { return LanesFor(matrix.size(), sent + 1); }
  // A method rounds what it sends, so that it knows at which point the sums were taken.
  void Round(Matrix& matrix) const { RoundToLanes(LanesToSend(matrix), matrix); }
};

}  // namespace fedmc
