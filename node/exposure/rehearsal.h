#pragma once

#include "common/options/job_options.h"
#include "node/exposure/exposure.h"

namespace fedmc::node {

// What a federation would show of a `table` as it was read, with its own columns for those of the
// peers. A fifth of the people are kept out as strangers, and some of them then join for a second
// run, in which small changes wait if `holds_changes`. Nothing is stored or sent.
StatusOr<Exposure> RehearseExposure(Table table, JobOptions job, bool holds_changes, int threads);

}  // namespace fedmc::node
