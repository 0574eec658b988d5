#pragma once

#include "server/methods/paper/paper_method.h"

namespace fedmc {

// Projected gradient descent on both factors of
//
//   |(U B - Y) on the observed entries|^2 / 2p  +  |U'U - B B'|^2 / 8,
//
// with step c p / |Y|. The nodes hold B. An iteration takes two exchanges: the first brings the
// gradient for U and B B', and the second gives the nodes U'U - B B' to step B with.
class FactGd final : public PaperMethod {
 public:
  using PaperMethod::PaperMethod;

  Status Run(Federation& federation) override;
  void Persist(Archive& archive) override;

 private:
  // Sets `next_u_` and `mixing_`.
  void PlanStart();
  void PlanStep(const Sums& sums);
  double Eta() const;
  // Of the rows of U if `count` is n, and of the columns of B if it is q.
  double ClipRadius(double count) const;

  uint32_t version_ = 0;  // of the nodes' B
  Matrix next_u_;
  Matrix mixing_;  // empty between iterations
};

}  // namespace fedmc
