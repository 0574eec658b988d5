#pragma once

#include "common/files/catalogue.h"
#include "common/options/job_options.h"
#include "server/methods/snapshot.h"

namespace fedmc {

struct WarmStart {
  Snapshot snapshot;    // a first one, with the earlier run's estimate
  std::string account;  // for the log: how the rows matched
};

// From the finished run in job.warm_start, a center's or that of `fedmc run`. Rows are matched by
// id or by date: a new one starts at zero, and one that `rows` lacks is dropped. `first` is the
// snapshot of a cold start.
StatusOr<WarmStart> LoadWarmStart(const JobOptions& job, const Ids& rows, Snapshot first);

}  // namespace fedmc
