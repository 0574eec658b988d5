// The stages of a ranking fit.
#pragma once

#include "common/options/job_options.h"
#include "methods/seam/snapshot.h"

namespace fedmc::methods {

Status FitRanking(const JobOptions& job, Federation& federation, Snapshot& state);

// What `state` has of a ranking model, however early it ended. If nothing is shared, a ridge of 0
// leaves the ridge to each node.
Estimate FinalRanking(const JobOptions& job, const Snapshot& state);

}  // namespace fedmc::methods
