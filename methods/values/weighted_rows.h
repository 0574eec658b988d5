#pragma once

#include "methods/values/squared_error.h"

namespace fedmc::methods {

// The squared error with a noise for each row. A point is U with one more column, the logarithms
// of the rows' weights, so one descent finds both.
class WeightedRows final : public Objective {
 public:
  // The sample's counts must outlive the object.
  WeightedRows(const Census& census, const TrainingSet& sample, const Estimate& estimate);

  static Matrix PointOf(const Estimate& estimate);
  static void MoveTo(const Matrix& point, Estimate& estimate);

  Request RequestAt(Matrix point) const override;
  double AddPrior(const Matrix& point, Sums& sums) const override;
  Preconditioner PreconditionerAt(const Matrix& point, const Sums& sums) const override;
  double HeldOutScore(const Sums& sums) const override { return base_.HeldOutScore(sums); }

 private:
  SquaredError base_;
  const std::vector<double>& counts_;
  size_t rank_;
  double noise_;
  // For each row, the entries that are left to show its noise, with those of the prior.
  std::vector<double> evidence_;
};

}  // namespace fedmc::methods
