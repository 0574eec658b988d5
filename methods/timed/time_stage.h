// The stages that use the order of the rows.
#pragma once

#include "common/options/job_options.h"
#include "methods/seam/snapshot.h"

namespace fedmc::methods {

// If the census has times, takes a round to see whether the values follow them. Then it either
// marks the treatment as ordered and counts the new hold-out, or forgets the times.
Status FindOrder(const JobOptions& job, Federation& federation, Census& census);

// Fits series from the search's choice on. The best takes the place of `state.best` if it holds up
// on the held-out entries. It goes on from `state.estimate` if that is timed.
Status FitInTime(const JobOptions& job, Federation& federation, Snapshot& state);

// One turn on all entries. `state.estimate` must be timed.
Status RefitInTime(const JobOptions& job, Federation& federation, Snapshot& state);

}  // namespace fedmc::methods
