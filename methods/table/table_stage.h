#pragma once

#include "common/options/job_options.h"
#include "methods/seam/snapshot.h"

namespace fedmc::methods {

// A StageRunner: those of a fit of values, and then the steps of a table's mixture.
Status RunTableStage(const JobOptions& job, Federation& federation, Snapshot& state);

}  // namespace fedmc::methods
