// The last stage of the search: factor analysis, in which each variable has its own noise.
#pragma once

#include "common/options/job_options.h"
#include "methods/seam/snapshot.h"

namespace fedmc::methods {

// Tries a noise for each line of the side that holds the variables, if there is such a side. The
// result takes the place of `state.best` if it holds up on the held-out entries. It goes on from
// `state.estimate` if that has weights.
Status Weigh(const JobOptions& job, Federation& federation, Snapshot& state);

}  // namespace fedmc::methods
