#pragma once

#include "common/options/job_options.h"
#include "node/input/table.h"

namespace fedmc::cli {

struct SharedRows {
  Ids catalogue;
  std::vector<std::vector<uint32_t>> places;  // in it, of each table's rows
  TimeReading dates = TimeReading::kNone;     // for the center's --dates
};

// Whether the job takes the rows of all the `tables`, which come from `files`, for dates. If so,
// each table's `dates` are settled: by its own ids, or failing that by the other tables'.
StatusOr<bool> SettleEach(const JobOptions& job, const std::vector<std::string>& files,
                          std::vector<node::Table>& tables);

// The rows of the `tables`, which come from `files`, in the order in which they first appear. If
// the job takes them for dates, all spellings of an instant get the place of the first, and each
// table's `dates` are settled.
StatusOr<SharedRows> JoinRowsOf(const JobOptions& job, const std::vector<std::string>& files,
                                std::vector<node::Table>& tables);

}  // namespace fedmc::cli
