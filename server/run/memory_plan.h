#pragma once

#include "server/run/center_config.h"

namespace fedmc::server {

// The highest rank that the memory has room for, with `rows` rows. Fails with the figures if that
// is below the job's rank, or too low to search from. `timed` is whether the rows are in order.
StatusOr<int> AffordableRank(const CenterConfig& config, size_t rows, bool timed);

// TouchHeap, for the copies of U and the totals that a short fit keeps.
void TouchPlannedMemory(const JobOptions& job, size_t rows);

}  // namespace fedmc::server
