#pragma once

#include <string>

#include "common/files/file.h"

namespace fedmc::cli {

// Figures of a few of a node's columns, each around a gap, with its fills and their intervals.
// Empty unless `folder` is a node's and holds a timed model. They show the node's entries.
StatusOr<std::string> GapPlots(const Path& folder);

}  // namespace fedmc::cli
