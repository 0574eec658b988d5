#pragma once

#include <span>
#include <vector>

#include "node/data/sparse_columns.h"

namespace fedmc::node {

// What a column has beside b, in a model whose columns have units or weights. It stays at the node.
struct ColumnTraits {
  double level = 0;
  double spread = 1;  // 0 if the column is constant
  // As in ColumnNoise.
  double weight = 1;
  double discount = 1;
  double surcharge = 1;
};

// The logarithm of the variance of `values` over `scale`, however far their sizes are from that. It
// is minus infinity if they are all equal.
double LogVarianceOf(std::span<const double> values, double scale);

// Each column's level and spread, from its entries in `parts`. A short column leans on the others,
// as far as they agree with each other; or on `peers`, if there are any. If all are constant,
// `scale` stands in. Unless `centred`, the levels are 0.
std::vector<ColumnTraits> MeasureUnits(const SparseColumns& data, PartRange parts, bool centred,
                                       double scale, std::span<const ColumnTraits> peers = {});

}  // namespace fedmc::node
