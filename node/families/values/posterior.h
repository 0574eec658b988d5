#pragma once

#include <optional>
#include <vector>

#include "common/base/mutex.h"
#include "node/families/values/prior_spread.h"
#include "node/model/model.h"
#include "node/model/scorer.h"

namespace fedmc::node {

// A model of values' uncertainty: its noise, and its doubt about U and about B. docs/algorithm.md
// has the formula.
class Posterior final : public Uncertainty {
 public:
  // `model` was solved on the entries of `data` in `parts`, which are transformed. Both must
  // outlive this.
  Posterior(const Model& model, const SparseColumns& data, PartRange parts);

  double Deviation(const QueryRow& query, uint32_t column) const override;
  DrawnTable Sample(const DrawKey& key) const override;
  // How far an entry in that cell draws its own prediction towards it, through b.
  double Leverage(uint32_t row, uint32_t column) const;

 private:
  double WeightOf(uint32_t row) const;
  double ResidualAt(uint32_t column, uint64_t entry) const;
  void MeasureNoise();
  // Of a column's normal matrix.
  std::shared_ptr<const Matrix> InverseOf(uint32_t column) const;
  Matrix Invert(uint32_t column) const;
  double DeviationIfMeasured(uint32_t row, uint32_t column) const;
  // `row_errors` are those of U, and of the site's level in each row.
  void SampleColumn(uint32_t column, const Matrix& row_errors, uint64_t seed,
                    std::span<double> errors) const;
  double DeviationOfUnknown(uint32_t row, uint32_t column) const;

  const Model& model_;
  const SparseColumns& data_;
  PartRange parts_;
  std::vector<bool> withheld_;  // B was not solved on those rows
  Matrix variances_;
  PriorSpread prior_;
  double noise_ = 0;
  // In a fit with no weights: how much noisier than the others each line's residuals are.
  std::vector<double> row_noises_;
  std::vector<double> column_noises_;

  // Those that have been needed lately.
  mutable Mutex mutex_;
  mutable std::vector<std::shared_ptr<const Matrix>> inverses_ ABSL_GUARDED_BY(mutex_);
  mutable size_t cached_cells_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace fedmc::node
