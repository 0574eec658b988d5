#pragma once

#include "node/daemon/participant.h"

namespace fedmc::node {

// Measures what the saved model shows of the node's columns, and warns of what is too much. Returns
// the figures for the summary, or null if it has nothing to measure. `series` may be empty.
Json CheckExposure(const Participant& node, const Path& series);

}  // namespace fedmc::node
