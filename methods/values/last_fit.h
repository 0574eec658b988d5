#pragma once

#include "common/options/job_options.h"
#include "methods/seam/federation.h"
#include "methods/seam/snapshot.h"

namespace fedmc::methods {

// The last stage: the descent on all entries.

// Goes on for as long as it may between two snapshots. A fit that is in doubt leads back to a
// search.
Status FitOnAllEntries(const JobOptions& job, Federation& federation, Snapshot& state);

// Whether a warm fit whose error is `change` times the earlier run's may stand.
bool IsUsualError(double change);
// If not, it stands only until a search has done better.
void GiveUpAtError(Federation& federation, double change, Snapshot& state);

}  // namespace fedmc::methods
