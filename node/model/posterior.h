#pragma once

#include <optional>
#include <vector>

#include "node/model/factor_path.h"
#include "node/model/model.h"

namespace fedmc {

// How far a new value may lie from its prediction, by the model's own account: its noise, and its
// doubt about U and about B. docs/algorithm.md has the formula. Not thread-safe.
class Posterior {
 public:
  // `model` was solved on the entries of `data` in `parts`, which are transformed. Both must
  // outlive this.
  Posterior(const Model& model, const SparseColumns& data, PartRange parts);

  // A standard deviation, in the units of z. Either number may be kUnknownId.
  double Deviation(uint32_t row, uint32_t column);
  // How far an entry in that cell draws its own prediction towards it, through b.
  double Leverage(uint32_t row, uint32_t column);

 private:
  double WeightOf(uint32_t row) const;
  double ResidualAt(uint32_t column, uint64_t entry) const;
  void MeasureNoise();
  const Matrix& InverseOf(uint32_t column);
  double DeviationOfUnknown(uint32_t row, uint32_t column) const;

  const Model& model_;
  const SparseColumns& data_;
  PartRange parts_;
  std::vector<bool> withheld_;      // B was not solved on those rows
  std::optional<FactorPath> path_;  // of a timed model
  Matrix variances_;
  // For each of `width` coefficients.
  std::vector<double> mean_squares_of_u_;
  std::vector<double> mean_squares_of_b_;
  std::vector<Matrix> inverses_;  // of the columns' normal matrices, as they are needed
  size_t cached_cells_ = 0;
  double noise_ = 0;
  // In a fit with no weights: how much noisier than the others each line's residuals are.
  std::vector<double> row_noises_;
  std::vector<double> column_noises_;
};

}  // namespace fedmc
