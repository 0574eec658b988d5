// A method is a function of plain loops over Federation::Sum. It works on a Snapshot, which holds a
// usable model whenever a call of Sum fails.
#pragma once

#include <string>

#include "common/options/job_options.h"
#include "server/methods/snapshot.h"

namespace fedmc {

struct FitResult {
  SharedModel model;
  double lambda = 0;
  // "converged", "no_progress", "iterations", "max_rounds", "budget" or "withheld".
  std::string stop_reason = "max_rounds";
};

// Runs the job's method from `state` on, until that is at Stage::kDone. Running out of rounds is no
// failure. `job` must have passed CheckJob.
StatusOr<FitResult> Fit(const JobOptions& job, Federation& federation, Snapshot& state);

}  // namespace fedmc
