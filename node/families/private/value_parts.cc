#include "node/families/private/value_parts.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

namespace fedmc::node {
namespace {

using Eigen::Index;
using Eigen::VectorXd;

ColumnPart CountPart(const VectorXd& z) {
  const auto count = static_cast<double>(z.size());
  return {RowMajor::Constant(z.size(), 1, 1 / std::sqrt(count)),
          Eigen::Vector3d(1, z.sum() / count, z.squaredNorm() / count) / std::sqrt(3.0)};
}

// An entry's own pull on b would only confirm whatever U was sent, so each is left out in turn.
ColumnPart GradientPart(std::span<const uint32_t> rows, VectorXd targets, const Request& request) {
  // Of the length that residuals of one deviation would give. A shorter part is not stretched to 1.
  constexpr double kShortest = 0.5;
  constexpr double kLargestSquare = 16;
  const SharedModel& model = request.model;
  const auto& [terms, gains] = std::get<NoisyGradientAsk>(request.ask);
  const auto count = Index(rows.size());
  const auto rank = Index(model.rank());
  RowMajor design(count, rank + 1);
  for (Index e = 0; e < count; ++e) design.row(e) = View(model.u).row(rows[e]);
  targets -= design.col(rank);
  design.col(rank).setOnes();
  Eigen::MatrixXd normal = design.transpose() * design;
  normal.diagonal() += Eigen::Map<const VectorXd>(model.ridge.data(), rank + 1);
  const Eigen::MatrixXd influences = normal.ldlt().solve(design.transpose());
  VectorXd b = influences * targets;

  ColumnPart part{RowMajor(count, rank + 1), VectorXd::Zero(kFirstCurvature + rank + 1)};
  double expected = 0;
  double within_cap = 0;
  for (Index e = 0; e < count; ++e) {
    const double fitted = targets(e) - design.row(e).dot(b);
    const double left_out = fitted / (1 - design.row(e).dot(influences.col(e)));
    const double residual = left_out / terms.deviation;
    const double pull = std::clamp(residual, -kNoisyCap, kNoisyCap);
    const double of_factors = gains(rows[e], 0);
    const double of_offset = gains(rows[e], 1);
    part.rows.row(e) = (b - left_out * influences.col(e)) * (pull * of_factors * terms.factor_gain);
    part.rows(e, rank) = pull * of_offset;
    expected += static_cast<double>(rank) * of_factors * of_factors + of_offset * of_offset;
    within_cap += pull == residual ? 1 : 0;
    part.statistics(1) += std::min(residual * residual, kLargestSquare);
    part.squared_error += fitted * fitted;
  }
  const double scale = 1 / std::max(part.rows.norm(), kShortest * std::sqrt(expected));
  part.rows *= scale;
  b *= terms.factor_gain;
  b(rank) = 1;
  part.statistics(0) = std::sqrt(static_cast<double>(count));
  part.statistics(1) /= part.statistics(0);
  part.statistics.tail(rank + 1) = within_cap * scale * b.array().square();
  part.statistics *= terms.statistics_gain;
  return part;
}

}  // namespace

ColumnPart PartOfValues(std::span<const uint32_t> rows, std::span<const double> values,
                        const Request& request) {
  const NoisyTerms& terms = *request.noisy_terms();
  const VectorXd z = (Eigen::Map<const Eigen::ArrayXd>(values.data(), Index(values.size()))
                          .max(terms.lowest)
                          .min(terms.highest) -
                      request.model.shift) /
                     request.model.scale;
  return request.Is<NoisyCountAsk>() ? CountPart(z) : GradientPart(rows, z, request);
}

}  // namespace fedmc::node
