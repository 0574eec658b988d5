// Whether an earlier fit in time still serves.
#pragma once

#include "common/options/job_options.h"
#include "methods/seam/snapshot.h"

namespace fedmc::methods {

// Adds this run's `error` to `warm.timed_checks`. Returns its ratio to the usual
// error if it has drifted, and otherwise 0.
double DriftInTime(double error, Ancestry& warm);

// As CheckForDrift, for an estimate in time.
StatusOr<std::string> CheckForDriftInTime(const JobOptions& job, Federation& federation,
                                          Snapshot& state);

// As ObjectionToWarmStart.
std::string ObjectionToWarmStartInTime(const JobOptions& job, const Snapshot& state);

}  // namespace fedmc::methods
