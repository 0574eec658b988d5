// What the nodes get of an estimate that has a TimeEstimate.
#pragma once

#include "methods/seam/estimate.h"
#include "methods/timed/slots.h"

namespace fedmc::methods {

// 1 for each of `counts` that is at least half of a usual row's, and 0 for the thin ones.
std::vector<double> FullRows(const Census& census, std::vector<double> counts);

// Makes `model` a timed one, as a round needs it: without thin times.
void AddTiming(const Census& census, const Slots& slots, const Estimate& estimate,
               SharedModel& model);

// With them. `counts` are each row's fitted entries.
SharedModel TimedModelOf(const Census& census, const std::vector<double>& counts,
                         const Estimate& estimate);

// Makes `model`, whose factors are all zero, one in which each column is a series of its own.
void TimeColumnsAlone(const Census& census, SharedModel& model);

}  // namespace fedmc::methods
