#pragma once

#include "common/files/catalogue.h"
#include "common/options/job_options.h"
#include "server/transport/cohort.h"

namespace fedmc::server {

// Finds the ids that two of the cohort's parties hold, and logs what that took. Fails if there are
// none.
StatusOr<Ids> AgreeCatalogue(const JobOptions& job, Cohort& cohort, const EventLog& events);

}  // namespace fedmc::server
