#pragma once

#include "common/options/job_options.h"
#include "methods/seam/snapshot.h"

namespace fedmc::methods {

// The most factors that a search may try.
size_t HighestSearchedRank(const JobOptions& job, const Census& census);

// Fits and scores candidates for the settings that `job` leaves open, and leaves the chosen one in
// `state.best`. It goes on from the candidates that `state.search` has.
Status SearchRanking(const JobOptions& job, Federation& federation, Snapshot& state);

}  // namespace fedmc::methods
