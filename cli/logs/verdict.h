#pragma once

#include <string>
#include <vector>

#include "cli/logs/run_log.h"

namespace fedmc::cli {

// In sentences: why the run stopped, how accurate it is, who was slow, what went wrong, how much
// was sent, and what to try.
std::vector<std::string> Verdict(const RunLog& log);

}  // namespace fedmc::cli
