#pragma once

#include "cli/logs/run_log.h"

namespace fedmc::cli {

// The parts of a report that need a node's model and its entries. They show its own values.
struct PartySections {
  std::string gain = {};     // whether joining helped
  std::string answers = {};  // some of its lists or imputations
};

// Both are empty unless `folder` is a node's. It fits the node's entries alone, as `fedmc gain`
// does. A part that cannot be made is left out with a warning, since the logs may say why.
PartySections DescribeParty(const Path& folder, const RunLog& log);

}  // namespace fedmc::cli
