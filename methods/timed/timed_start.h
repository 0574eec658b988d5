// How a fit in time begins.
#pragma once

#include "common/options/job_options.h"
#include "methods/seam/snapshot.h"
#include "methods/values/squared_error.h"

namespace fedmc::methods {

// For a search that chose the rank `searched`.
size_t TimedRank(const JobOptions& job, const Census& census, size_t searched);

// The job of the search, which only gives a fit in time its start, and something to beat.
JobOptions SearchBeforeTime(JobOptions job, const Census& census);

// A timed estimate from the search's choice in `state`. It takes a few rounds.
StatusOr<Estimate> StartInTime(const JobOptions& job, Federation& federation,
                               const TrainingSet& sample, const Snapshot& state);

}  // namespace fedmc::methods
