// How factors enter and leave an estimate that has noise.
#pragma once

#include <optional>

#include "common/options/job_options.h"
#include "methods/seam/power_method.h"
#include "methods/values/squared_error.h"

namespace fedmc::methods {

// For each factor, what it adds to an average column's normal matrix, over what the ridge and U's
// variances add. Far below 1, the data has little say in it.
std::vector<double> RelativeWeights(const Census& census, const TrainingSet& sample,
                                    const Estimate& estimate);

// Drops the factors whose relative weight is below `least_weight`.
void DropDead(const Census& census, const TrainingSet& sample, double least_weight,
              Estimate& estimate);

// Asks for `count` leading directions of the residuals, outside the span of the factors. `error` is
// their RMSE in standard units. It serves an estimate without noise too.
PowerProblem ResidualProbe(const JobOptions& job, const Census& census, const TrainingSet& sample,
                           const Estimate& estimate, double error, size_t count);

// Adds those directions that stand above both `lambda` and the noise, with that ridge.
void AddNewborn(const Census& census, const TrainingSet& sample, const Spectrum& residuals,
                double lambda, Estimate& estimate);

// Adds every direction, however weak.
void AddAll(const Census& census, const TrainingSet& sample, const Spectrum& residuals,
            double lambda, Estimate& estimate);

// If the weights of a settled estimate's factors show a gap near the noise: how many stand above
// it.
std::optional<size_t> FactorsAboveGap(const Census& census, const TrainingSet& sample,
                                      const Estimate& estimate);

// Whether every factor stands far above all that is left in the `residuals`, and that is near the
// edge.
bool IsAboveWideGap(const Census& census, const TrainingSet& sample, const Estimate& estimate,
                    const Spectrum& residuals);

// AddAll, with as many of the residuals' leading directions as bring `estimate` up to `rank`.
Status GrowTo(size_t rank, const JobOptions& job, Federation& federation, const Census& census,
              const TrainingSet& sample, double lambda, Estimate& estimate);

// Whether the rows or the columns are so many that the edge holds, however few the others are.
bool HasAVeryLongSide(const Census& census, size_t rank);

}  // namespace fedmc::methods
