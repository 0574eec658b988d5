#include "node/families/ranking/ranking_basis.h"

#include <algorithm>
#include <numeric>

#include "common/algebra/linear_algebra.h"

namespace fedmc::node {

RankingBasis::RankingBasis(const Matrix& u, const Ranking& ranking) {
  const std::vector<double> weights = ranking.CellWeights();
  cell_weight_ = std::accumulate(weights.begin(), weights.end(), 0.0);
  Matrix weighted = u;
  ScaleRows(weights, weighted);
  Eigensystem system = SymmetricEigensystem(InnerProducts(weighted, u));
  gram_ = std::move(system.values);
  axes_ = std::move(system.vectors);
  // With no ridge, a factor that has collapsed would leave the equations singular.
  constexpr double kVanishing = 1e-10;
  const double least = gram_.empty() ? 0 : std::max(kVanishing * gram_[0], 1e-200);
  for (double& value : gram_) value = std::max(value, least);
}

Matrix RankingBasis::Into(const Matrix& factors) const { return Multiply(factors, axes_); }

Matrix RankingBasis::OutOf(const Matrix& factors) const {
  return Multiply(factors, Transpose(axes_));
}

Matrix RankingBasis::SquareOutOf(Matrix square) const {
  if (square.empty()) return square;
  for (size_t i = 0; i < square.rows(); ++i) {
    for (size_t c = 0; c < i; ++c) square(c, i) = square(i, c);
  }
  return Multiply(axes_, OutOf(square));
}

}  // namespace fedmc::node
