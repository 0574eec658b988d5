#pragma once

#include "common/options/job_options.h"
#include "methods/seam/snapshot.h"

namespace fedmc::methods {

// One noisy sum for the rows' masses, and then subspace iterations on noisy products. It leaves a
// ranking estimate, and the rows' noisy popularity as the census's counts. It takes no snapshot, so
// after a restart the journal answers all its requests again.
Status FindNoisySubspace(const JobOptions& job, Federation& federation, Snapshot& state);

}  // namespace fedmc::methods
