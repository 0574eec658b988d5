#pragma once

#include <array>
#include <vector>

#include "methods/timed/factor_lanes.h"
#include "methods/timed/slots.h"

namespace fedmc::methods {

// The prior on U in time. Each factor is a regression on its own past: the two slots before; and
// one and two of each season back, each with the slot before it. Slots are sorted into kinds, by
// the length of their step and by which of those neighbours they have, and each kind has its own
// regression. With A those regressions' surprises over their deviations, the precision is A'A.
class FactorPrior {
 public:
  static constexpr size_t kLags = 10;

  // The likeliest for `factors`, which have a variance of about 1, given `doubt`, a draw of their
  // error. Both have a row for each slot.
  FactorPrior(const Slots& slots, const Matrix& factors, const Matrix& doubt);

  // The prior of those alone. They must start at a whole lane.
  FactorPrior Of(FactorRange factors) const;

  size_t slots() const { return kind_of_.size(); }

  // Multiplies by A, and by A'. The matrices are InLanes, and `surprises` is reused if it fits.
  void Surprises(const Matrix& factors, Matrix& surprises) const;
  void Pull(Matrix& surprises) const;

  // For each factor, the mean of the precision's diagonal.
  std::vector<double> MeanPrecisions() const;

  // For each factor: the cell of A for a slot and the one `back` before it, for `back` up to 2.
  std::span<const double> Band(size_t slot, size_t back) const {
    return kinds_[kind_of_[slot]].cells.row(back);
  }

  using Neighbours = std::array<uint32_t, kLags + 1>;  // the slot itself, and then its lags

  struct Kind {
    int step_class = 0;
    std::vector<size_t> lags;  // places in Neighbours, from the slot itself on
    Matrix cells;              // of A, InLanes: a row for each place, and a column for each factor
  };

 private:
  size_t rank_;
  std::vector<Neighbours> neighbours_;
  std::vector<uint16_t> kind_of_;
  std::vector<Kind> kinds_;
};

}  // namespace fedmc::methods
