// Updates of everything but U, between descents. The model is that of variational Bayes:
// z = a . b + o + noise, with Gaussian priors whose precisions are the ridges over the noise.
// docs/algorithm.md derives the formulas.
#pragma once

#include <vector>

#include "server/methods/accelerated/estimate.h"

namespace fedmc {

// In all of these, `counts` has each row's number of fitted entries.

// How many parameters the fit effectively spent.
double DegreesOfFreedom(const Estimate& estimate, const std::vector<double>& counts);

// Sets the noise and the ridges of the offsets to what the sums suggest, for an error that is
// about to fall by the factor `error_drop`.
void EstimateNoiseAndOffsetRidges(const std::vector<double>& counts, Estimate& estimate,
                                  double error_drop = 1);

// The largest singular value that the observed entries would have if they were pure noise.
double NoiseEdge(const Estimate& estimate);

// Turns and rescales the factors, which changes no prediction, to where the ridge costs least. They
// come out in order of strength. The sums are turned with them.
void BalanceFactors(const std::vector<double>& counts, Estimate& estimate);

// The mean of b^2 over the entries, for each factor.
std::vector<double> MeanSquaresOfB(const Estimate& estimate);

// The posterior variance of one cell of U, in a row with `count` entries.
inline double RowVariance(const Estimate& estimate, double count, double mean_square_of_b) {
  return estimate.model.noise / (count * mean_square_of_b + estimate.lambda);
}

// Sets the variances of U. Call it after the factors, the noise or lambda have changed.
void SetVariances(const std::vector<double>& mean_squares, const std::vector<double>& counts,
                  Estimate& estimate);

}  // namespace fedmc
