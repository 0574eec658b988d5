#pragma once

#include "node/daemon/participant.h"

namespace fedmc::node {

// Learns and saves the local stage of the model in the node's folder, if the job calls for one.
// Returns what the summary records of it, or null. The model serves without a stage, so a failure
// is only a warning.
Json AddLocalStage(Participant& node);

}  // namespace fedmc::node
