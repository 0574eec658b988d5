#pragma once

#include "node/model/observed_ranges.h"

namespace fedmc::node {

// A standard normal variable, given that it lies within some bounds.
struct TruncatedNormal {
  explicit TruncatedNormal(Bounds bounds);

  double log_probability;  // of the bounds
  double mean;
  double variance;
};

// The value that has a share `uniform` of that distribution on one side.
double TruncatedQuantile(Bounds bounds, double uniform);

}  // namespace fedmc::node
