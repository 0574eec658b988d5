#pragma once

#include "common/sums/grain.h"
#include "common/sums/lanes.h"

namespace fedmc {

// How many binary digits of the tall matrices matter, counted from their largest cells.
struct Precision {
  static constexpr int kFull = 53;

  int sent = kFull;    // of U and of a probe
  int summed = kFull;  // of the answer's `rows`
  // If there is a grain, and the cohort can flatten its sums, they are wanted in `summed_step` of
  // it, in place of `summed`. Like requests should have sums of a like size in their grains.
  Grain summed_grain = {};
  double summed_step = 1;
  // Whether they will be of much the same size as the last, as within a descent.
  bool summed_is_steady = false;

  int LanesToSend(const Matrix& matrix) const { return LanesFor(matrix.size(), sent + 1); }
  // A method rounds what it sends, so that it knows at which point the sums were taken.
  void Round(Matrix& matrix) const { RoundToLanes(LanesToSend(matrix), matrix); }
};

}  // namespace fedmc
