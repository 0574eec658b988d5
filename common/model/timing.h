#pragma once

#include <vector>

#include "common/base/matrix.h"
#include "common/model/fields.h"
#include "common/sums/lanes.h"
#include "common/time/kalman_filter.h"

namespace fedmc {

// What a model has if it uses the order of the rows. A column's residuals then follow a Process of
// `shape`, times a variance of their own, and the rows have no offsets.
struct Timing {
  // Each row's, ascending. Empty if the model does not use their order.
  std::vector<double> times = {};
  double step = 1;  // the usual one between them
  Shape shape = kUsualShape;
  // n x rank: a random draw of U's error. A column's loss counts its product with b as a second
  // series of residuals, which stands in for U's covariance. A saved model has none.
  Matrix doubt = {};

  // In a review and in the final model: the times at which U rests on few entries or none,
  // ascending. They may be withheld rows, or no rows at all. For each, U, and how much more it
  // varies than at the times around.
  std::vector<double> thin_times = {};
  Matrix thin_factors = {};
  Matrix thin_variances = {};

  bool empty() const { return times.empty(); }
  // In steps since the first row.
  double ClockAt(double time) const { return (time - times[0]) / step; }
  // The doubt is sent in 16 bits, and so is rounded to them.
  int DoubtLanes() const { return LanesFor(doubt.size(), 16); }

  bool Fits(size_t rows, size_t rank) const;
  ModelFields Fields();
};

}  // namespace fedmc
