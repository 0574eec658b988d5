#pragma once

#include "common/options/job_options.h"
#include "methods/seam/snapshot.h"

namespace fedmc::methods {

// The method of --epsilon. It asks only for noisy sums, whose costs add up to the job's budget, and
// all that it does with them is free. It takes so few rounds that it keeps no snapshot.
Status FitPrivately(const JobOptions& job, Federation& federation, Snapshot& state);

}  // namespace fedmc::methods
