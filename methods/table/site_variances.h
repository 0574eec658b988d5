// How much the sites' offsets vary. Each site solves for its own.
#pragma once

#include <span>

#include "common/exchange/table_asks.h"

namespace fedmc::methods {

// `moments` answer a ComponentMomentsAsk about `mixture`.

// A score test. The mixture must have had no offsets.
bool SitesDiffer(std::span<const double> moments, const Mixture& mixture);

// One fixed-point step towards the likeliest variances. Returns each variable's mean offset, which
// belongs in the federation's mean.
std::vector<double> UpdateSiteVariances(std::span<const double> moments, Mixture& mixture);

}  // namespace fedmc::methods
