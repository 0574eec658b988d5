#pragma once

#include <vector>

#include "methods/descent/objective.h"
#include "methods/seam/census.h"
#include "methods/seam/estimate.h"

namespace fedmc::methods {

// The entries that a fit runs on.
struct TrainingSet {
  Split split;
  const std::vector<double>& counts;  // each row's entries in split.solve
};

// The squared error plus a ridge on U and on B and, if the estimate has noise, the terms of
// variational Bayes. docs/algorithm.md has the formulas.
class SquaredError final : public Objective {
 public:
  // Takes the hyperparameters of `estimate`. The sample's counts must outlive the object.
  SquaredError(const Census& census, const TrainingSet& sample, const Estimate& estimate);

  Request RequestAt(Matrix u) const override;
  double AddPrior(const Matrix& u, Sums& sums) const override;
  // Treats the rows apart, and takes the Hessian of row j to be count_j * mean(b b') + ridge.
  Preconditioner PreconditionerAt(const Matrix& u, const Sums& sums) const override;
  // The same with other numbers for count_j, which it keeps.
  Preconditioner PreconditionerWith(std::vector<double> counts, const Sums& sums) const;
  // As Candidate::score. With nothing held out, generalised cross-validation stands in.
  double HeldOutScore(const Sums& sums) const override;

  // How many parameters the fit effectively spent. It needs noise.
  double DegreesOfFreedom(const Sums& sums) const;

 private:
  TrainingSet sample_;
  SharedModel model_;  // without U
  std::vector<double> row_ridges_;
  bool pinned_;
};

// How many parameters the row offsets effectively are, under `ridge`.
double RowOffsetFreedom(const std::vector<double>& counts, double ridge);

}  // namespace fedmc::methods
