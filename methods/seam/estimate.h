#pragma once

#include <vector>

#include "methods/seam/census.h"

namespace fedmc::methods {

// Offsets under this ridge are as good as zero.
inline constexpr double kStiffestRidge = 1e4;

// And these, even under the weight of a line that has next to no noise.
inline constexpr double kAbsentOffsetsRidge = 1e12;

// What an estimate has if it uses the order of the rows.
struct TimeEstimate {
  Shape shape = kUsualShape;
  std::vector<double> seasons = {};
  // With a row for each of the Slots: U, and a draw of its error. A warm start has neither at
  // first.
  Matrix factors = {};
  Matrix doubt = {};
};

// U with its hyperparameters.
struct Estimate {
  // n x width: the factors, then the row offsets if there are any.
  Matrix u;
  bool offsets = false;
  // For each factor, the ridge on its part of U and of B.
  std::vector<double> ridges = {};
  double row_offset_ridge = 0;
  double column_offset_ridge = 0;
  // The variance of the noise, in standard units. 0 for a plain ridge, with no uncertainty.
  double noise = 0;
  // With noise: for each factor, the mean of b^2 over the entries. It sets U's variances.
  std::vector<double> mean_squares = {};
  // Once the factors have been settled: for each, the root of its second moment in U times that in
  // B. Otherwise empty.
  std::vector<double> strengths = {};
  // As in SharedModel.
  double cap = 0;
  Side weighted = Side::kNone;
  std::vector<double> row_weights = {};
  // With this, `noise` is that of a typical column over a step, the ridges act on B alone, and
  // `mean_squares` are the curvatures of a FactorPosterior.
  std::optional<TimeEstimate> time = std::nullopt;
  // If above 0, it is for ranking: the weight of an unobserved cell. The ridges are then all alike.
  double unobserved = 0;

  size_t rank() const { return ridges.size(); }
  // Whether the column offsets are held at zero. The row offsets must then carry the level of the
  // data, so their ridge pulls them towards their mean, and not towards zero.
  bool pinned() const { return offsets && column_offset_ridge > kStiffestRidge / 2; }
  // The factors' ridges in one number, for the logs: their geometric mean.
  double Lambda() const;

  // The two parts of `u`. There is no column of offsets if the estimate has none.
  Matrix Factors() const;
  Matrix RowOffsets() const;

  // For each factor, the sum of its variances over the rows that have entries, or over the entries.
  std::vector<double> SummedVariances(const std::vector<double>& counts, bool by_entry) const;

  // Keeps the factors at these places, in this order.
  void KeepFactors(const std::vector<size_t>& places);
  void KeepFirstFactors(size_t count);
  // `added_mean_squares` are ignored without noise.
  void AddFactors(const Matrix& factors, const std::vector<double>& added_ridges,
                  const std::vector<double>& added_mean_squares);
  // Makes it a plain ridge regression, with the offsets' usual ridge.
  void SetPlainRidge(double lambda);

  // What the nodes get, with `point` for U. `counts` are each row's fitted entries.
  SharedModel ModelWith(Matrix point, const Census& census,
                        const std::vector<double>& counts) const;

  // Whether the shapes agree, for `rows` rows.
  bool Fits(size_t rows) const;
};

// Zero offsets, if any, and no factors.
inline Estimate BlankEstimate(size_t rows, bool offsets) {
  return {Matrix(rows, offsets ? 1 : 0), offsets};
}

}  // namespace fedmc::methods
