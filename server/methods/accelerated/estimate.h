#pragma once

#include <vector>

#include "common/sums/exchange.h"

namespace fedmc {

// A model with its hyperparameters, and what the nodes last summed at it.
struct Estimate {
  SharedModel model;
  double lambda = 0;            // the ridge on U and on B
  double row_offset_ridge = 0;  // that of the column offsets is the last of model.ridge
  Sums sums;                    // without `rows`

  // The ridge on each column of model.u.
  std::vector<double> RowRidge() const;
  void SetLambda(double value);

  // The two parts of model.u. There is no column of offsets if the model has none.
  Matrix Factors() const;
  Matrix RowOffsets() const;

  // Replaces U, keeping the offsets and their ridge. Variances become zero.
  void SetFactors(const Matrix& factors);

  void Persist(Archive& archive);
};

// The ridge on the offsets when it is not estimated.
double DefaultOffsetRidge(double lambda);

}  // namespace fedmc
