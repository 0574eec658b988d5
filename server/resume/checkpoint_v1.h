#pragma once

#include "server/resume/checkpoint.h"

namespace fedmc::server {

// Format 1 ends with a result, or with the members of release 1.0.0's methods. Reads either into
// `state`, whose fields up to `finished` have been read.
void ReadEndOfVersion1(Archive& archive, RunState& state);

}  // namespace fedmc::server
