#pragma once

#include "common/exchange/request.h"

namespace fedmc {

// Of all that a total depends on. Journals and ledgers hold it, so what an earlier release could
// ask keeps its digest: a new field is added last, and only where it is used.
uint64_t DigestOf(const Request& request);

}  // namespace fedmc
