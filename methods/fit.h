#pragma once

#include "methods/seam/federation.h"
#include "methods/seam/logged_run.h"
#include "methods/seam/method.h"

namespace fedmc::methods {

// The methods, and the one way to run them.

const Method& MethodOf(const JobOptions& job, const Snapshot& state);
const Method& MethodOf(const LoggedRun& log);

// Runs the job's method from `state` on, until that is at Stage::kDone. Running out of rounds is no
// failure. `job` must have passed CheckJob.
StatusOr<FitResult> Fit(const JobOptions& job, Federation& federation, Snapshot& state);

}  // namespace fedmc::methods
