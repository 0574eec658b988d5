#pragma once

#include <algorithm>
#include <cmath>

namespace fedmc {

// The logarithms of the spreads of some lines, each counted once for every entry that it has.
struct SpreadSums {
  double entries = 0;
  double logarithms = 0;
  double squares = 0;  // less what sampling alone would add

  // `variance` is that of a line's `count` values about their mean. It must be above 0.
  void Add(double count, double variance) { AddByLogarithm(count, std::log(variance)); }
  // For a variance that no double holds.
  void AddByLogarithm(double count, double log_variance) {
    // For normal values, this is both the bias and the variance of the logarithm.
    const double sampling = 1 / (2 * (count - 1));
    const double logarithm = log_variance / 2 + sampling;
    entries += count;
    logarithms += count * logarithm;
    squares += count * (logarithm * logarithm - sampling);
  }

  double Mean() const { return logarithms / std::max(entries, 1.0); }
  // The standard deviation of the true logarithms: at 0.7, a typical line is off by a factor of 2.
  double Dispersion() const {
    return std::sqrt(std::max(squares / std::max(entries, 1.0) - Mean() * Mean(), 0.0));
  }
};

// A line with fewer entries shows too little of its spread, and its moments would show its entries.
inline constexpr double kFewestForSpread = 5;

// Fewer equal values than this may be chance.
inline constexpr double kFewestForConstant = 10;

}  // namespace fedmc
