#pragma once

#include "common/files/catalogue.h"
#include "common/options/job_options.h"
#include "methods/seam/snapshot.h"

namespace fedmc::server {

struct WarmStart {
  methods::Snapshot snapshot;  // a first one, with the earlier run's estimate
  std::string account;         // for the log: how the rows matched
};

// From the finished run in job.warm_start, a center's or that of `fedmc run`. Rows are matched by
// id or by date: a new one starts at zero, and one that `rows` lacks is dropped. `first` is the
// snapshot of a cold start.
StatusOr<WarmStart> LoadWarmStart(const JobOptions& job, const Ids& rows, methods::Snapshot first);

}  // namespace fedmc::server
