// Which side of the matrix has units of its own, and what they are.
#pragma once

#include "common/options/job_options.h"
#include "common/sums/spread_sums.h"
#include "methods/values/squared_error.h"

namespace fedmc::methods {

// What `job` asks for, and `federation` can do, before any value has been measured.
Treatment FirstTreatment(const JobOptions& job, const Federation& federation);

// Whether `side` may be given units or weights.
bool MayScale(const JobOptions& job, const Federation& federation, Side side);

// Sets the units of the census's treatment, from the entries of `sample`. It takes a round, or a
// few if the rows differ by many orders of magnitude.
Status ChooseUnits(const JobOptions& job, Federation& federation, const TrainingSet& sample,
                   Census& census);

// The spreads of the residuals that `request` leaves in the lines of `side`. It takes a round.
StatusOr<SpreadSums> MeasureResiduals(Federation& federation, Request request,
                                      const TrainingSet& sample, Side side);

}  // namespace fedmc::methods
