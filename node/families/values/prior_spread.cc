#include "node/families/values/prior_spread.h"

#include <algorithm>
#include <cmath>

#include "common/base/eigen_view.h"
#include "node/input/id_index.h"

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

double PriorSpread::Deviation(const double* factors, uint32_t column, double noise) const {
  const SharedModel& shared = model_.shared;
  const bool has_weight = column != kUnknownId && !model_.traits.empty();
  double variance = noise / (has_weight ? model_.traits[column].weight : 1);
  for (size_t c = 0; c < shared.rank(); ++c) {
    variance += (factors == nullptr ? mean_squares_of_u_[c] : std::pow(factors[c], 2)) *
                (column == kUnknownId ? mean_squares_of_b_[c] : std::pow(model_.b(column, c), 2));
  }
  if (shared.offsets && factors == nullptr) variance += mean_squares_of_u_.back();
  if (shared.offsets && column == kUnknownId) variance += mean_squares_of_b_.back();
  return std::sqrt(variance);
}

}  // namespace fedmc::node
