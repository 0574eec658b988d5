#include "node/families/private/clipped_sums.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "common/base/eigen_view.h"

namespace fedmc::node {
namespace {

using Eigen::Index;
using Eigen::VectorXd;

constexpr double kUnits = 1U << kNoisyDigits;

// What one column would like to add.
struct Part {
  RowMajor rows;  // for each of its entries
  VectorXd statistics;
  double squared_error = 0;
};

Part CountPart(const VectorXd& z) {
  const auto count = static_cast<double>(z.size());
  return {RowMajor::Constant(z.size(), 1, 1 / std::sqrt(count)),
          Eigen::Vector3d(1, z.sum() / count, z.squaredNorm() / count) / std::sqrt(3.0)};
}

// An entry's own pull on b would only confirm whatever U was sent, so each is left out in turn.
Part GradientPart(std::span<const uint32_t> rows, VectorXd targets, const Request& request) {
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

  Part part{RowMajor(count, rank + 1), VectorXd::Zero(kFirstCurvature + rank + 1)};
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

// Turns `part` into whole units, with a length of at most `length`, of which its two halves have
// their shares. The privacy of every sum rests on the check that follows, which is exact: a part
// that fails it, as one with numbers that overflowed does, is left out.
bool Clip(double statistics_share, double length, Part& part) {
  const auto to_units = [length](auto& numbers, double share) {
    constexpr double kMargin = 1 - 1e-6;
    numbers *= length * kUnits * kMargin * std::sqrt(share) / std::max(numbers.norm(), 1.0);
    numbers = numbers.unaryExpr([](double x) { return std::trunc(x); });
  };
  to_units(part.rows, 1 - statistics_share);
  to_units(part.statistics, statistics_share);
  return part.rows.squaredNorm() + part.statistics.squaredNorm() <= std::pow(length * kUnits, 2);
}

void AddColumn(const SparseColumns& data, size_t column, double length, const Request& request,
               Sums& sums) {
  const auto [begin, end] = data.Column(column);
  if (begin == end) return;
  const NoisyTerms& terms = *request.noisy_terms();
  const std::span<const uint32_t> rows(&data.rows[begin], end - begin);
  const VectorXd z = (Eigen::Map<const Eigen::ArrayXd>(&data.values[begin], Index(rows.size()))
                          .max(terms.lowest)
                          .min(terms.highest) -
                      request.model.shift) /
                     request.model.scale;
  Part part = request.Is<NoisyCountAsk>() ? CountPart(z) : GradientPart(rows, z, request);
  if (!Clip(terms.statistics_share, length, part)) return;
  for (size_t e = 0; e < rows.size(); ++e) View(sums.rows).row(rows[e]) += part.rows.row(Index(e));
  View(sums.moments).row(0) += part.statistics;
  sums.entries += static_cast<double>(rows.size());
  sums.squared_error += part.squared_error;
}

}  // namespace

Sums ClippedSums(const SparseColumns& data, const Request& request, int threads,
                 const RecordNotes& notes) {
  std::vector<double> lengths(notes.empty() ? 0 : data.columns());
  for (const std::vector<uint32_t>& columns : notes.People(lengths.size())) {
    for (const uint32_t k : columns) lengths[k] = 1 / static_cast<double>(columns.size());
  }
  // Whole numbers this small add up exactly in doubles, in any order.
  Sums total = ZeroSums(request);
#pragma omp parallel num_threads(threads)
  {
    Sums own = ZeroSums(request);
#pragma omp for schedule(dynamic, 64) nowait
    for (size_t k = 0; k < data.columns(); ++k)
      AddColumn(data, k, lengths.empty() ? 1 : lengths[k], request, own);
#pragma omp critical
    {
      for (const auto block : kBlocks) View(total.*block) += View(own.*block) / kUnits;
      AddScalars(own, total);
    }
  }
  return total;
}

}  // namespace fedmc::node
