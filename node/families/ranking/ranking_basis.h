#pragma once

#include <vector>

#include "common/model/ranking.h"

namespace fedmc::node {

// Every column of a ranking model has the sum of a_j u_j u_j' in its normal equations. A pass works
// in the basis that makes it diagonal, so that a short column costs no more than its entries.
class RankingBasis {
 public:
  RankingBasis(const Matrix& u, const Ranking& ranking);

  double cell_weight() const { return cell_weight_; }
  const std::vector<double>& gram() const { return gram_; }

  // Both take a matrix with a row of factors in each row.
  Matrix Into(const Matrix& factors) const;
  Matrix OutOf(const Matrix& factors) const;
  // From a pass's lower triangle.
  Matrix SquareOutOf(Matrix square) const;

 private:
  double cell_weight_ = 0;
  std::vector<double> gram_;
  Matrix axes_;
};

}  // namespace fedmc::node
