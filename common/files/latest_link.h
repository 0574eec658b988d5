// Which run of a series is in use.
#pragma once

#include "common/files/file.h"

namespace fedmc {

// Puts the finished `run` in use, in one step, and marks every later one as rolled back. It needs
// no lock on the series.
Status MoveLatest(const Path& series, const Path& run);

// Makes `latest` a link to a finished run again, if a restore has left anything else there. A run
// that stands in its place joins the others, and stays the one in use.
Status RepairLatest(const Path& series);

// The same at a daemon's start, which also makes up for a kill between a run's summary and its
// link.
Status CatchUpLatest(const Path& series);

}  // namespace fedmc
