// The levels of the rows at this node and at the others, in a fit of values. A fit starts with
// the offsets alone, which give away the total of each row; less its own, a node has the others'.
#pragma once

#include <optional>

#include "node/model/family.h"

namespace fedmc::node {

// Keeps `request` in `work` if it is one of that start. The rows' counts come only with the first
// factors, so it takes them from there.
void NoteOffsetsAlone(const Request& request, Workspace& work);

// Empty if the levels agree, or if no such request was noted. It ends the life of the entries that
// `work` last gave out.
std::optional<Finding> CompareLevelsWithPeers(Workspace& work);

}  // namespace fedmc::node
