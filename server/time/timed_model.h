// What the nodes get of an estimate that has a Series.
#pragma once

#include "server/methods/estimate.h"
#include "server/time/slots.h"

namespace fedmc {

// 1 for each of `counts` that is at least half of a usual row's, and 0 for the thin ones.
std::vector<double> FullRows(const Census& census, std::vector<double> counts);

// As a round needs it: without thin times.
Timing TimingOf(const Census& census, const Slots& slots, const Estimate& estimate);

// With them. `counts` are each row's fitted entries.
SharedModel TimedModelOf(const Census& census, const std::vector<double>& counts,
                         const Estimate& estimate);

// Makes `model`, whose factors are all zero, one in which each column is a series of its own.
void TimeColumnsAlone(const Census& census, SharedModel& model);

}  // namespace fedmc
