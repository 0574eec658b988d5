#pragma once

#include "common/options/job_options.h"
#include "node/model/model.h"

namespace fedmc::node {

// Runs a job's method on one node's entries, with no center and no traffic. The rows of `table` may
// be times, which `reading` says how to read.
StatusOr<Model> FitAlone(const JobOptions& job, Table table, TimeReading reading, int threads);

}  // namespace fedmc::node
