#pragma once

#include "node/data/sparse_columns.h"

namespace fedmc::node {

// Picks about a tenth of the entries of `data`, whose `rows` rows are in order of time, so that
// they leave gaps like its real ones: as long, in the same columns, and in as many at once. Nodes
// with one seed copy an outage that they share to the same rows. Returns a mark for each entry;
// `data` must be unsplit.
std::vector<bool> HoldOutLikeGaps(const SparseColumns& data, size_t rows, uint64_t seed);

}  // namespace fedmc::node
