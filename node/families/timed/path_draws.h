#pragma once

#include "node/families/timed/factor_path.h"
#include "node/model/scorer.h"

namespace fedmc::node {

// As Uncertainty::Sample: each column's errors are a whole path, which meets its entries in `data`.
// U's errors are paths too, and the same for all columns.
DrawnTable SamplePaths(const Model& model, const FactorPath& factors, const SparseColumns& data,
                       const DrawKey& key);

}  // namespace fedmc::node
