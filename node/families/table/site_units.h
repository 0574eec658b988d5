// A site's units, against those of the typical site.
#pragma once

#include "common/exchange/request.h"
#include "node/families/table/histories.h"
#include "node/screening/working_entries.h"

namespace fedmc::node {

// A site with fewer people in a variable adds nothing to the sums that have a term for each site.
double FewestForSiteSums(const SharedModel& shared);

// The answers to a SiteUnitsAsk and to a PairCountsAsk. `data` is treated as the request says.
Sums SumSiteUnits(const Request& request, const SparseColumns& data, const WorkingEntries& entries);
Sums CountPairs(const Request& request, const SparseColumns& data, const WorkingEntries& entries);

// The mixture's levels and spreads, but the site's own for a variable that is plainly in another
// unit.
SiteFit UnitsOfSite(const Mixture& mixture, const RecordLayout& layout, const Matrix& records);

}  // namespace fedmc::node
