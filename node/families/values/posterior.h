#pragma once

#include <map>
#include <optional>
#include <vector>

#include "common/base/mutex.h"
#include "node/families/values/prior_spread.h"
#include "node/model/model.h"
#include "node/model/scorer.h"
#include "node/model/solved_entries.h"

namespace fedmc::node {

// A model of values' uncertainty: its noise, and its doubt about U and about B. docs/uncertainty.md
// has the formula.
class Posterior final : public Uncertainty {
 public:
  // `model` was solved on the entries of `data` in `parts`, which are transformed. Both must
  // outlive this.
  Posterior(const Model& model, const SparseColumns& data, PartRange parts);

  double Deviation(const QueryRow& query, uint32_t column) const override;
  DrawnTable Sample(const DrawKey& key) const override;
  std::unique_ptr<const Uncertainty> With(const ModelView& view) const override;
  // How far an entry in that cell draws its own prediction towards it, through b.
  double Leverage(uint32_t row, uint32_t column) const;

 private:
  struct Residuals {
    double count = 0;
    double squares = 0;
  };

  // What the trained model's residuals add up to, or what folded columns change in that.
  template <typename Lines>
  struct Tally {
    Lines rows;
    Lines columns;
    Residuals all;
    double freedom = 0;  // under a plain ridge: the residuals' count, less what B has spent
  };

  // What does not change with the columns that are folded in.
  struct Trained {
    std::vector<bool> withheld;  // B was not solved on those rows
    Matrix variances;
    Tally<std::vector<Residuals>> tally = {};
  };

  Posterior(const Posterior& trained, const ModelView& view);

  double WeightOf(uint32_t row) const;
  // `sign` is -1 to take the column out.
  template <typename Lines>
  void AddColumn(uint32_t column, double sign, Tally<Lines>& tally) const;
  void MeasureNoise();
  // In a fit with no weights: how much noisier than the others a line's residuals are.
  double RelativeNoise(const std::vector<Residuals>& trained,
                       const std::map<uint32_t, Residuals>& changes, uint32_t line) const;
  // Of a column's normal matrix.
  std::shared_ptr<const Matrix> InverseOf(uint32_t column) const;
  Matrix Invert(uint32_t column) const;
  double DeviationIfMeasured(uint32_t row, uint32_t column) const;
  // `row_errors` are those of U, and of the site's level in each row.
  void SampleColumn(uint32_t column, const SparseColumns& data, const Matrix& row_errors,
                    uint64_t seed, std::span<double> errors) const;
  double DeviationOfUnknown(uint32_t row, uint32_t column) const;

  const Model& model_;
  SolvedEntries entries_;
  std::shared_ptr<const Trained> trained_;
  // Its totals are of all columns, and its lines have only the changes.
  Tally<std::map<uint32_t, Residuals>> folded_;
  PriorSpread prior_;
  double noise_ = 0;
  double typical_square_ = 0;  // of a residual; 0 if all lines count as equally noisy

  // Those that have been needed lately.
  mutable Mutex mutex_;
  mutable std::map<uint32_t, std::shared_ptr<const Matrix>> inverses_ ABSL_GUARDED_BY(mutex_);
  mutable size_t cached_cells_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace fedmc::node
