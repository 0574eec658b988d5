// The ways to begin a fit without a search.
#pragma once

#include <string>

#include "common/options/job_options.h"
#include "methods/seam/snapshot.h"

namespace fedmc::methods {

// For a given rank and lambda. Fits the offsets, unless `estimate` has rows already, and then adds
// the leading directions of its residuals until it has that rank.
Status StartSpectrally(const JobOptions& job, Federation& federation, const Census& census,
                       Estimate& estimate);

// Why the choices of an earlier run, whose estimate `state` holds, cannot stand in for a search.
// Empty if they can, or if the job has no search.
std::string ObjectionToWarmStart(const JobOptions& job, const Federation& federation,
                                 const Snapshot& state);

// Two of those.
std::string ObjectionToWarmTreatment(const Snapshot& state);
std::string ObjectionToGrowth(const Snapshot& state);

// Gives an earlier run's estimate the job's offsets and lambda, and no more than its rank.
void AdaptToJob(const JobOptions& job, const Census& census, Estimate& estimate);

// Moves to Stage::kFit.
void BeginFit(Estimate start, Snapshot& state);
// The same from `state.estimate`; but in a series, a warm one is checked first.
void BeginFirstFit(const JobOptions& job, Snapshot& state);
// Says why, and moves to Stage::kSearch.
void GiveUpWarmStart(Federation& federation, std::string_view why, Snapshot& state);

}  // namespace fedmc::methods
