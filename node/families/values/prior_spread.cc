#include "node/families/values/prior_spread.h"

#include <algorithm>
#include <cmath>

#include "common/base/eigen_view.h"

namespace fedmc::node {
namespace {

std::vector<double> MeanSquares(const Matrix& factors) {
  const Eigen::RowVectorXd squares = View(factors).colwise().squaredNorm() /
                                     std::max<double>(static_cast<double>(factors.rows()), 1);
  return {squares.begin(), squares.end()};
}

}  // namespace

PriorSpread::PriorSpread(const Model& model)
    : model_(model),
      mean_squares_of_u_(MeanSquares(model.shared.u)),
      mean_squares_of_b_(MeanSquares(model.b)) {}

PriorSpread PriorSpread::With(const ModelView& view) const {
  PriorSpread grown = *this;
  const auto columns = static_cast<double>(view.columns());
  const std::vector<uint32_t> folded = view.FoldedColumns();
  for (size_t c = 0; c < mean_squares_of_b_.size() && !folded.empty(); ++c) {
    double squares = mean_squares_of_b_[c] * static_cast<double>(model_.b.rows());
    for (const uint32_t k : folded)
      squares +=
          std::pow(view.FitOf(k).b[c], 2) - (k < model_.b.rows() ? std::pow(model_.b(k, c), 2) : 0);
    grown.mean_squares_of_b_[c] = std::max(squares, 0.0) / columns;
  }
  return grown;
}

double PriorSpread::Deviation(const double* factors, const ColumnFit& column, double noise) const {
  const SharedModel& shared = model_.shared;
  double variance = noise / (column.traits != nullptr ? column.traits->weight : 1);
  for (size_t c = 0; c < shared.rank(); ++c) {
    variance += (factors == nullptr ? mean_squares_of_u_[c] : std::pow(factors[c], 2)) *
                (column.b == nullptr ? mean_squares_of_b_[c] : std::pow(column.b[c], 2));
  }
  if (shared.offsets && factors == nullptr) variance += mean_squares_of_u_.back();
  if (shared.offsets && column.b == nullptr) variance += mean_squares_of_b_.back();
  return std::sqrt(variance);
}

}  // namespace fedmc::node
