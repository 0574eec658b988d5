#pragma once

#include <vector>

#include "common/base/matrix.h"

namespace fedmc::node {

// Every column of a ranking model has the sum of a_j u_j u_j' in its normal equations. A pass works
// in the basis that makes it diagonal, so that a short column costs no more than its entries.
class RankingBasis {
 public:
  // `weights` are the a_j. With `rough`, products with tall matrices are in single precision.
  RankingBasis(const Matrix& u, const std::vector<double>& weights, bool rough);

  double cell_weight() const { return cell_weight_; }
  const std::vector<double>& gram() const { return gram_; }

  // Both take a matrix with a row of factors in each row.
  void Into(const Matrix& factors, size_t stride, double* turned) const;
  Matrix OutOf(Matrix factors) const;
  // From a pass's lower triangle.
  Matrix SquareOutOf(Matrix square) const;

 private:
  bool rough_;
  double cell_weight_ = 0;
  std::vector<double> gram_;
  Matrix axes_;
};

}  // namespace fedmc::node
