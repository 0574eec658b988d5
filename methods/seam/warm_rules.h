#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>

#include "methods/seam/snapshot.h"

namespace fedmc::methods {

// When an earlier run's choices still serve, under any method.

// Not if the entries have grown or shrunk by this factor since they were made, or if the rows that
// were matched hold less than the next share of the entries.
inline constexpr double kWarmGrowth = 1.5;
inline constexpr double kWarmCoverage = 0.5;
// A held-out score moves by this share over the root of its number of terms, by chance alone.
inline constexpr double kDriftByChance = 2;

// Empty if the earlier U, in `state`, knows enough of the rows.
inline std::string ObjectionToCoverage(const Snapshot& state) {
  const std::vector<double>& counts = state.census.counts;
  double covered = 0;
  for (size_t j = 0; j < counts.size(); ++j) {
    if (std::ranges::any_of(state.estimate.u.row(j), [](double cell) { return cell != 0; }))
      covered += counts[j];
  }
  covered /= std::accumulate(counts.begin(), counts.end(), 0.0);
  if (covered >= kWarmCoverage) return "";
  return fmt::format("it fitted the rows of only {:.0f}% of the entries", 100 * covered);
}

inline bool HasOutgrownItsSearch(const Snapshot& state) {
  const double then = state.warm.searched_entries;
  const double now = state.census.entries;
  return then > 0 && std::max(now / then, then / now) > kWarmGrowth;
}

inline double DriftByChance(double terms) {
  return kDriftByChance / std::sqrt(std::max(terms, 1.0));
}

}  // namespace fedmc::methods
