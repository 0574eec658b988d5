#pragma once

#include "methods/table/table_rounds.h"

namespace fedmc::methods {

struct Turn {
  bool sites_differ = false;  // meaningful only if the first member had no offsets
  double change = 0;          // the largest in the first member's parameters
};

// One turn of expectation-maximisation for every member, on the entries of `split`. It first counts
// the people in each component, and drops those that rest on too few without asking for their sums.
StatusOr<Turn> TakeTurn(Federation& federation, const Census& census, const Split& split,
                        std::string_view phase, TableProgress& table);

}  // namespace fedmc::methods
