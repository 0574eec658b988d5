#pragma once

#include <string>

#include "cli/logs/run_log.h"

namespace fedmc::cli {

// The verdict's sentences on a hold-out by time and on a node's local stage. Either may be empty.
std::string JudgeHoldOut(const RunLog& log);
std::string JudgeLocalStage(const RunLog& log);

}  // namespace fedmc::cli
