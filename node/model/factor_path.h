#pragma once

#include <vector>

#include "node/model/model.h"

namespace fedmc {

// The U of a timed model at any time within its span, whether or not that is a row.
class FactorPath {
 public:
  // `model` must outlive this. Rows may be added to it.
  explicit FactorPath(const Model& model);

  bool Spans(double time) const { return time >= times_.front() && time <= times_.back(); }
  std::vector<double> FactorsAt(double time) const;
  // Of the error of a new entry of `column` in `row`, in the units of z.
  double Deviation(uint32_t row, uint32_t column) const;

 private:
  // What the center sent of one time: a row, a thin time, or both.
  struct Knot {
    uint32_t row = kUnknownId;
    uint32_t thin = kUnknownId;
  };
  struct Stretch {
    Knot before;
    Knot after;
    double share;  // of the way from one to the other
    double steps;  // between them
  };

  Stretch Around(double time) const;
  double FactorAt(const Knot& knot, size_t factor) const;
  double VarianceOfFit(double time, uint32_t column) const;

  const Model& model_;
  const Timing& timing_;
  std::vector<double> times_;
  std::vector<Knot> knots_;
  std::vector<double> squared_steps_;  // each factor's mean, over one step
};

}  // namespace fedmc
