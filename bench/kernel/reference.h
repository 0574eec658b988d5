// The node's step in plain Eigen. The kernel is tested, and timed, against it.
#pragma once

#include <cstdint>

#include "common/exchange/request.h"
#include "node/input/table.h"

namespace fedmc::bench {

// Answers a request for a gradient or a power product, whose columns all have regular systems.
Sums ReferenceAnswer(const node::SparseColumns& data, const Request& request);

// Each cell observed with chance `p`: a Gaussian product of rank `rank`, plus `noise`.
node::Table RandomTable(size_t rows, size_t columns, size_t rank, double p, double noise,
                        uint64_t seed);

}  // namespace fedmc::bench
