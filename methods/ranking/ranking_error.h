#pragma once

#include <vector>

#include "methods/descent/objective.h"

namespace fedmc::methods {

// The loss of common/model/ranking.h. The nodes' gradient has the entries' terms alone: those of
// all the other cells follow from the sum of b b'.
class RankingError final : public Objective {
 public:
  // `model` is a ranking model. Its U is not used.
  RankingError(SharedModel model, const Split& split);

  Request RequestAt(Matrix u) const override;
  double AddPrior(const Matrix& u, Sums& sums) const override;
  // Treats the rows apart.
  Preconditioner PreconditionerAt(const Matrix& u, const Sums& sums) const override;
  Grains GrainsAt(const Matrix& u) const override;
  // Of the answer to ScoresAt: what the compared lists' NDCG lacks of 1.
  double HeldOutScore(const Sums& sums) const override;

  // Asks how the lists of `u` do on the held-out entries.
  Request ScoresAt(Matrix u, bool review) const;

 private:
  // The gradient of all terms but the entries'.
  Matrix PullOn(const Matrix& u, const Sums& sums) const;

  SharedModel model_;
  Split split_;
  std::vector<double> cell_weights_;
  std::vector<double> row_ridges_;
};

}  // namespace fedmc::methods
