#pragma once

#include <span>
#include <vector>

namespace fedmc::node {

// A total's fill at one row, and the entries around it that it must lie between.
struct TotalFill {
  double value;
  double lowest;
  double highest;
};

// The values nearest to `predictions` that never fall and pass through `entries`, which are NaN
// where there is none. Both are in order of time, or both in the reverse. Where the entries
// themselves fall, as at a reset, the gap before keeps the earlier one.
std::vector<TotalFill> PathOfTotal(std::span<const double> predictions,
                                   std::span<const double> entries);

}  // namespace fedmc::node
