#pragma once

#include "common/sums/exchange.h"

namespace fedmc {

// Whether the parts of a request go together. A node answers no other.
bool IsCoherent(const Request& request);

}  // namespace fedmc
