#include "node/families/ranking/ranking_basis.h"

#include <algorithm>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "common/algebra/rough_products.h"

namespace fedmc::node {

RankingBasis::RankingBasis(const Matrix& u, const std::vector<double>& weights, bool rough)
    : rough_(rough), cell_weight_(std::accumulate(weights.begin(), weights.end(), 0.0)) {
  Eigensystem system =
      SymmetricEigensystem(rough ? RoughGram(weights, u) : WeightedGram(weights, u));
  gram_ = std::move(system.values);
  axes_ = std::move(system.vectors);
  // With no ridge, a factor that has collapsed would leave the equations singular.
  constexpr double kVanishing = 1e-10;
  const double least = gram_.empty() ? 0 : std::max(kVanishing * gram_[0], 1e-200);
  for (double& value : gram_) value = std::max(value, least);
}

void RankingBasis::Into(const Matrix& factors, size_t stride, double* turned) const {
  if (rough_) return MultiplyRoughly(factors, axes_, stride, turned);
  Multiply(factors, axes_, stride, turned);
}

Matrix RankingBasis::OutOf(Matrix factors) const {
  return rough_ ? MultiplyRoughly(std::move(factors), Transpose(axes_))
                : Multiply(factors, Transpose(axes_));
}

Matrix RankingBasis::SquareOutOf(Matrix square) const {
  if (square.empty()) return square;
  for (size_t i = 0; i < square.rows(); ++i) {
    for (size_t c = 0; c < i; ++c) square(c, i) = square(i, c);
  }
  return Multiply(axes_, Multiply(square, Transpose(axes_)));
}

}  // namespace fedmc::node
