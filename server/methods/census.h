#pragma once

#include <vector>

#include "server/methods/federation.h"

namespace fedmc {

// The set-up of every method: counts, and the shift and scale that standardise the values.
class Census {
 public:
  // With `centred`, the values get mean 0 and variance 1; otherwise only a mean square of 1.
  Census(size_t rows, bool centred) : rows_(rows), centred_(centred) {}

  // Takes one round, or more if the values are too offset, large or small to square accurately.
  // Returns at once if it has run before.
  Status Run(Federation& federation, const Split& split);

  // A model of all zeros with no ridge, which predicts the shift.
  SharedModel BlankModel(size_t rank, bool offsets) const;

  // `rank`, or less if the matrix is too small for it.
  size_t FeasibleRank(int rank) const;

  size_t rows() const { return rows_; }
  double columns() const { return columns_; }
  double entries() const { return entries_; }
  // For each row, its count of all entries, and of those in the split's `solve`.
  const std::vector<double>& counts() const { return counts_; }
  const std::vector<double>& solve_counts() const { return solve_counts_; }

  void Persist(Archive& archive);

 private:
  size_t rows_;
  bool centred_;
  int passes_ = 0;
  bool done_ = false;
  double shift_ = 0;
  double scale_ = 1;
  double columns_ = 0;
  double entries_ = 0;
  std::vector<double> counts_;
  std::vector<double> solve_counts_;
};

}  // namespace fedmc
