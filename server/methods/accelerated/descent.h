#pragma once

#include <string_view>
#include <vector>

#include "server/methods/accelerated/estimate.h"
#include "server/methods/accelerated/lbfgs.h"
#include "server/methods/federation.h"
#include "server/methods/stopping_rule.h"

namespace fedmc {

// Minimises F(U) = min over B of the regularised loss, at fixed hyperparameters. Since the nodes
// solve for B exactly, their summed gradient is that of F, and L-BFGS applies.
class Descent {
 public:
  struct Setting {
    Split split;
    const std::vector<double>& counts;  // each row's entries in split.solve
    double tolerance = 0;
    std::string_view phase;
  };

  Descent() = default;
  explicit Descent(Estimate start) : estimate_(std::move(start)) {}

  // Goes on until the stopping rule ends it, or it has made `most_rounds` exchanges in all.
  Status Run(Federation& federation, const Setting& setting, int most_rounds);

  // The lowest point so far. Its sums are valid after the first exchange.
  const Estimate& estimate() const { return estimate_; }
  const StoppingRule& stopping() const { return stopping_; }
  int rounds() const { return rounds_; }

  void Persist(Archive& archive);

 private:
  Status Step(Federation& federation, const Setting& setting);
  void ChooseDirection(const Setting& setting);
  // Adds the ridge on U to the gradient in `sums`, and returns F.
  double Complete(const Matrix& u, Sums& sums) const;
  void Backtrack(double trial_loss, double slope);

  Estimate estimate_;
  Matrix gradient_;
  double loss_ = 0;
  int rounds_ = 0;
  Lbfgs memory_;
  Matrix direction_;  // empty when a new one is due
  double step_ = 1;
  int rejections_ = 0;
  StoppingRule stopping_;
};

}  // namespace fedmc
