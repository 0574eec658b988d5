#pragma once

#include "common/options/job_options.h"
#include "methods/table/table_rounds.h"

namespace fedmc::methods {

// Why the data cannot have a mixture, as far as the census shows. Empty if it can.
std::string ObjectionToMixture(const Census& census);

// Finds the mixture's variables, their typical units and the pairs to hide. Leaves the mixture
// empty if there are too few people for one.
Status SurveyTable(const JobOptions& job, Federation& federation, const Census& census,
                   TableProgress& table);

}  // namespace fedmc::methods
