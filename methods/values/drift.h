// Whether an earlier run's choices still serve, by the error on held-out entries.
#pragma once

#include "common/options/job_options.h"
#include "methods/seam/snapshot.h"
#include "methods/values/improve.h"

namespace fedmc::methods {

// A held-out error, in standard units, that a few outliers cannot sway.
double DriftError(const Candidate& candidate);

// Notes how the warm estimate did on the held-out entries, and returns its DriftError.
double RecordCheck(const Progress& progress, Snapshot& state);

// Of an `error` that is `change` times the usual one. Empty if it is too small to matter.
std::string DescribeDrift(double error, double change);

// Fits the warm estimate to the entries that are not held out, and scores it on the others. Returns
// how that has drifted since the last search, or nothing if it has not.
StatusOr<std::string> CheckForDrift(const JobOptions& job, Federation& federation, Snapshot& state);

}  // namespace fedmc::methods
