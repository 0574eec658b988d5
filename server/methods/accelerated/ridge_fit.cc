#include "server/methods/accelerated/ridge_fit.h"

#include <climits>
#include <cmath>

#include "server/methods/linear_algebra.h"

namespace fedmc {

Estimate RidgeFit::OffsetsOnly() const {
  const double lambda = job_.lambda.value_or(0);
  Estimate estimate{census_.BlankModel(0, !job_.no_biases), lambda, 0, {}};
  if (!job_.no_biases)
    estimate.row_offset_ridge = estimate.model.ridge[0] = DefaultOffsetRidge(lambda);
  return estimate;
}

StatusOr<Estimate> RidgeFit::Start(Federation& federation) {
  if (offsets_.rounds() == 0) offsets_ = Descent(OffsetsOnly());
  if (!job_.no_biases)
    RETURN_IF_ERROR(offsets_.Run(federation, {{}, census_.counts(), 0, "offsets"}, 2));
  Estimate start = offsets_.estimate();

  // Without these weights the singular vectors would favour the rows that are seen most. The
  // ridge tempers them, as it will shrink the rows that are seen least.
  std::vector<double> weights;
  for (const double count : census_.counts()) {
    weights.push_back(count > 0 ? std::sqrt(census_.columns() / (count + 10 * start.lambda)) : 0);
  }
  const size_t rank = census_.FeasibleRank(job_.highest_rank());
  const int iterations = job_.power_iterations > 0 ? job_.power_iterations : 3;
  RETURN_IF_ERROR(
      power_.Run(federation,
                 {start.model, {}, rank, iterations, job_.seed, {"start", start.lambda}, weights}));

  // Scaled as if U and B were balanced and explained a quarter of the variance.
  Matrix factors = power_.vectors();
  ScaleRows(weights, factors);
  const auto rows = static_cast<double>(census_.rows());
  const double wanted = std::pow(0.25 * rows * census_.columns() * static_cast<double>(rank), 0.25);
  ScaleColumns(std::vector(rank, wanted / std::max(Norm(factors), 1e-100)), factors);
  start.SetFactors(factors);
  return start;
}

Status RidgeFit::Run(Federation& federation) {
  RETURN_IF_ERROR(census_.Run(federation, {}));
  if (descent_.estimate().model.u.empty()) {
    ASSIGN_OR_RETURN(Estimate start, Start(federation));
    descent_ = Descent(std::move(start));
    power_ = {};
  }
  return descent_.Run(federation, {{}, census_.counts(), job_.tolerance, "fit"}, INT_MAX);
}

FitResult RidgeFit::Result() const {
  Estimate best = descent_.estimate();
  if (best.model.u.empty()) {
    best = offsets_.rounds() > 0 ? offsets_.estimate() : OffsetsOnly();
    best.SetFactors(Matrix(census_.rows(), census_.FeasibleRank(job_.highest_rank())));
  }
  return {best.model, best.lambda, descent_.stopping().reason()};
}

void RidgeFit::Persist(Archive& archive) {
  archive.Field("census", census_);
  archive.Field("offsets", offsets_);
  archive.Field("power", power_);
  archive.Field("descent", descent_);
}

}  // namespace fedmc
