// What a node makes of the two models that it keeps.
#pragma once

#include "fedmc/v1/center.pb.h"
#include "node/daemon/participant.h"

namespace fedmc::node {

// After the node has answered a review of `shared`.
Status SaveReview(const v1::Job& job, SharedModel shared, Participant& node);

// Solves for all of the node's entries, saves the model, and logs what the operator should know.
Status SaveFinalModel(const v1::Job& job, SharedModel shared, Participant& node);

}  // namespace fedmc::node
