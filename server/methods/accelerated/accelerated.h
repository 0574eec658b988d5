#pragma once

#include "common/options/job_options.h"
#include "server/methods/snapshot.h"

namespace fedmc {

// The default method. A start, which is a warm one, a spectral one or the search for the rank and
// lambda, and then a descent on all entries.
Status FitAccelerated(const JobOptions& job, Federation& federation, Snapshot& state);

}  // namespace fedmc
