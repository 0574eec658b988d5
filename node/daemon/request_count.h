// How many requests a node has answered, over all the runs of a series, and how long its policy's
// max_rounds will last.
#pragma once

#include <optional>

#include "absl/time/time.h"
#include "common/files/file.h"

namespace fedmc::node {

// In `out`, which is a series or one run. `other_than` is a run of the series to leave out.
StatusOr<int> RequestsAnswered(const Path& out, const Path& other_than = {});

// Call it before `run` is removed, so that it still counts.
Status CountPrunedRun(const Path& series, const Path& run);

struct Allowance {
  int left = 0;
  // When those will be used up, at the pace of the runs that are kept. Only a series has one.
  std::optional<absl::Time> end = std::nullopt;
};

StatusOr<Allowance> AllowanceOf(const Path& out, int max_rounds);

// A warning, if it ends within kNotice.
std::optional<std::string> WarnOfAllowance(const Allowance& allowance, int max_rounds);

}  // namespace fedmc::node
