#pragma once

#include "common/exchange/request.h"
#include "node/data/record_notes.h"
#include "node/data/sparse_columns.h"

namespace fedmc::node {

// The answer to a noisy request, before its noise. Each column's part depends on the request and on
// that column alone, and is whole units of length at most 1, so the result is the same for any
// `threads`. The scalars are for the node's own log. `data` must be unsplit. The columns of one
// person in `notes` share that length equally.
Sums ClippedSums(const SparseColumns& data, const Request& request, int threads,
                 const RecordNotes& notes = {});

}  // namespace fedmc::node
