#include "methods/values/factor_growth.h"

#include <algorithm>
#include <cmath>

#include "common/algebra/linear_algebra.h"
#include "methods/descent/precision.h"
#include "methods/values/hyperparameters.h"
#include "methods/values/rules.h"

namespace fedmc::methods {
namespace {

// For each of the first `rank` columns of `u`, what it adds to the diagonal of an average column's
// normal matrix.
std::vector<double> Weights(const Census& census, const TrainingSet& sample, const Matrix& u,
                            size_t rank) {
  std::vector<double> weights(rank);
  for (size_t j = 0; j < u.rows(); ++j) {
    const double share = sample.counts[j] / census.columns;
    for (size_t c = 0; c < rank; ++c) weights[c] += share * u(j, c) * u(j, c);
  }
  return weights;
}

void AddAbove(double least, const Census& census, const TrainingSet& sample,
              const Spectrum& residuals, double lambda, Estimate& estimate) {
  const std::vector<double>& values = residuals.values;
  const std::vector<double> densities = Weights(census, sample, residuals.vectors, values.size());
  std::vector<size_t> born;
  std::vector<double> lengths;
  std::vector<double> mean_squares;
  for (size_t c = 0; c < values.size(); ++c) {
    if (values[c] < least || !(densities[c] > 1e-12)) continue;
    // Halfway to where soft thresholding would put it, and never at zero, where it would stay.
    const double weight = std::max(values[c] - lambda, values[c] / 10) / 2;
    born.push_back(c);
    lengths.push_back(std::sqrt(weight / densities[c]));
    mean_squares.push_back(weight / densities[c] / census.columns +
                           estimate.noise / (lambda + weight));
  }
  Matrix factors = SelectColumns(residuals.vectors, born);
  ScaleColumns(lengths, factors);
  estimate.AddFactors(factors, std::vector(born.size(), lambda), mean_squares);
}

}  // namespace

std::vector<double> RelativeWeights(const Census& census, const TrainingSet& sample,
                                    const Estimate& estimate) {
  std::vector<double> weights = Weights(census, sample, estimate.u, estimate.rank());
  const std::vector<double> variances = estimate.SummedVariances(sample.counts, /*by_entry=*/true);
  for (size_t c = 0; c < weights.size(); ++c)
    weights[c] /= estimate.ridges[c] + variances[c] / census.columns;
  return weights;
}

void DropDead(const Census& census, const TrainingSet& sample, double least_weight,
              Estimate& estimate) {
  const std::vector<double> weights = RelativeWeights(census, sample, estimate);
  std::vector<size_t> alive;
  for (size_t c = 0; c < weights.size(); ++c) {
    if (weights[c] >= least_weight) alive.push_back(c);
  }
  if (alive.size() < weights.size()) estimate.KeepFactors(alive);
}

PowerProblem ResidualProbe(const JobOptions& job, const Census& census, const TrainingSet& sample,
                           const Estimate& estimate, double error, size_t count) {
  Request request = SquaredError(census, sample, estimate).RequestAt(estimate.u);
  request.precision = {DigitsToSend(estimate.u, error, kRules.enough), kRules.probe_digits};
  request.precision.Round(request.model.u);
  const int usual = estimate.rank() == 0 ? kRules.first_probe_iterations : kRules.probe_iterations;
  return {.residuals = std::move(request),
          .vectors = count,
          .iterations = job.power_iterations > 0 ? job.power_iterations : usual,
          .seed = job.seed,
          .note = {"probe", estimate.Lambda()},
          .excluded = Orthonormalise(estimate.Factors())};
}

void AddNewborn(const Census& census, const TrainingSet& sample, const Spectrum& residuals,
                double lambda, Estimate& estimate) {
  const double edge = NoiseEdge(census, sample, estimate.noise);
  const double least = std::max(kRules.probe_allowance * std::max(lambda, edge),
                                kRules.least_newborn * residuals.values[0]);
  AddAbove(least, census, sample, residuals, lambda, estimate);
}

void AddAll(const Census& census, const TrainingSet& sample, const Spectrum& residuals,
            double lambda, Estimate& estimate) {
  AddAbove(0, census, sample, residuals, lambda, estimate);
}

std::optional<size_t> FactorsAboveGap(const Census& census, const TrainingSet& sample,
                                      const Estimate& estimate) {
  const std::vector<double> weights = Weights(census, sample, estimate.u, estimate.rank());
  const double edge = NoiseEdge(census, sample, estimate.noise);
  std::optional<size_t> above;
  double widest = kRules.gap;
  for (size_t c = 1; c < weights.size(); ++c) {
    if (weights[c - 1] > kRules.least_above_gap * edge &&
        weights[c] < kRules.most_below_gap * edge && weights[c - 1] > widest * weights[c]) {
      widest = weights[c - 1] / weights[c];
      above = c;
    }
  }
  return above;
}

bool HasAVeryLongSide(const Census& census, size_t rank) {
  return std::max(static_cast<double>(census.SharedRows()), census.columns) >=
         kRules.long_side_for_each_factor * static_cast<double>(rank + kRules.fewest_probes);
}

bool IsAboveWideGap(const Census& census, const TrainingSet& sample, const Estimate& estimate,
                    const Spectrum& residuals) {
  if (estimate.rank() == 0 || residuals.values.empty()) return false;
  const auto rows = static_cast<double>(census.SharedRows());
  const auto wider = static_cast<double>(estimate.rank() + kRules.fewest_probes);
  if (std::min(rows, census.columns) < kRules.side_for_each_factor * wider &&
      !HasAVeryLongSide(census, estimate.rank()))
    return false;
  const double left = residuals.values[0];
  return left < kRules.most_below_gap * NoiseEdge(census, sample, estimate.noise) &&
         std::ranges::min(Weights(census, sample, estimate.u, estimate.rank())) >
             kRules.wide_gap * left;
}

Status GrowTo(size_t rank, const JobOptions& job, Federation& federation, const Census& census,
              const TrainingSet& sample, double lambda, Estimate& estimate) {
  if (rank <= estimate.rank()) return OkStatus();
  Spectrum residuals;
  RETURN_IF_ERROR(FindSpectrum(federation,
                               ResidualProbe(job, census, sample, estimate,
                                             std::sqrt(estimate.noise), rank - estimate.rank()),
                               residuals));
  AddAll(census, sample, residuals, lambda, estimate);
  return OkStatus();
}

}  // namespace fedmc::methods
