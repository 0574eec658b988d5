// Updates of everything but U, between descents. The model is that of variational Bayes:
// z = a . b + o + noise, with Gaussian priors whose precisions are the ridges over the noise.
// docs/algorithm.md has the formulas.
#pragma once

#include <optional>

#include "methods/values/squared_error.h"

namespace fedmc::methods {

// The largest singular value that the sample's entries would have if they were pure noise of the
// variance `noise`.
double NoiseEdge(const Census& census, const TrainingSet& sample, double noise);

// The cap on residuals that have an RMSE of `error`. 0 unless the census is `capped`.
double CapFor(const Census& census, double error);
// The same before any error is known.
double FirstCap(const Census& census);

// Sets the noise, the cap and the ridges of the offsets from `sums`, taken at `estimate`. Then
// turns the factors, which changes no prediction, until they are uncorrelated and in order of
// strength, and sets their ridges as SetRidges does. With `may_pin`, column offsets that the data
// does not need are held at zero from here on.
void Settle(const Census& census, const TrainingSet& sample, const Sums& sums,
            std::optional<double> lambda, bool may_pin, Estimate& estimate);

// Only the turning of Settle.
void TurnFactors(const Census& census, const TrainingSet& sample, const Sums& sums, double lambda,
                 Estimate& estimate);

// Gives all factors of a settled estimate the ridge `lambda` or, without one, each the ridge that
// its own strength suggests. Rescales U against B to where those ridges cost least.
void SetRidges(const Census& census, const TrainingSet& sample, std::optional<double> lambda,
               Estimate& estimate);

}  // namespace fedmc::methods
