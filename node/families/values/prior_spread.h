#pragma once

#include "node/model/model_view.h"

namespace fedmc::node {

// What is not known varies as it does among the rows, or the columns, that are.
class PriorSpread {
 public:
  // `model` must outlive this.
  explicit PriorSpread(const Model& model);
  // With the columns that are folded into a view of that model.
  PriorSpread With(const ModelView& view) const;

  // Of a new value, in the units of z. `factors` are a row's, or null if it is unknown, and `noise`
  // is that row's. `column` may be unknown too.
  double Deviation(const double* factors, const ColumnFit& column, double noise) const;

  double VarianceOfRowOffsets() const { return mean_squares_of_u_.back(); }

 private:
  const Model& model_;
  // For each of `width` coefficients.
  std::vector<double> mean_squares_of_u_;
  std::vector<double> mean_squares_of_b_;
};

}  // namespace fedmc::node
