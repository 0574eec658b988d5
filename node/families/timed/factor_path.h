#pragma once

#include <vector>

#include "common/model/shared_model.h"
#include "common/model/timing.h"
#include "node/input/id_index.h"

namespace fedmc::node {

// The U of a timed model at any time within its span, whether or not that is a row.
class FactorPath {
 public:
  // `model` must outlive this.
  explicit FactorPath(const SharedModel& model);

  bool Spans(double time) const { return time >= times_.front() && time <= times_.back(); }
  std::vector<double> FactorsAt(double time) const;
  // What U's error at that time adds to the variance of its product with `b`.
  double VarianceOfFit(double time, std::span<const double> b) const;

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

  const SharedModel& model_;
  const Timing& timing_;
  std::vector<double> times_;
  std::vector<Knot> knots_;
  std::vector<double> squared_steps_;  // each factor's mean, over one step
};

}  // namespace fedmc::node
