// Whether an earlier run's choices still serve, by the error on held-out entries.
#pragma once

#include "common/options/job_options.h"
#include "server/methods/snapshot.h"

namespace fedmc {

// A held-out error, in standard units, that a few outliers cannot sway.
double DriftError(const Candidate& candidate);

// For a fit in time: adds this run's `error` to `warm.timed_checks`. Returns its ratio to the usual
// error if it has drifted, and otherwise 0.
double DriftInTime(double error, Ancestry& warm);

// Fits the warm estimate to the entries that are not held out, and scores it on the others. Returns
// how that has drifted since the last search, or nothing if it has not.
StatusOr<std::string> CheckForDrift(const JobOptions& job, Federation& federation, Snapshot& state);

}  // namespace fedmc
