// Whether one party's data looks as if it belongs with the others'. A node makes these checks from
// the totals that it is sent anyway, and `fedmc run` from its files.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "node/input/table.h"

namespace fedmc {

struct ValueMoments {
  long double count = 0;
  long double sum = 0;
  long double squares = 0;

  void Add(long double value) { *this = *this + ValueMoments{1, value, value * value}; }
  ValueMoments operator+(const ValueMoments& other) const {
    return {count + other.count, sum + other.sum, squares + other.squares};
  }
  ValueMoments operator-(const ValueMoments& other) const {
    return {count - other.count, sum - other.sum, squares - other.squares};
  }
  double Mean() const { return static_cast<double>(sum / count); }
  double Deviation() const;
};

// Of the values less `origin`. Moments that are to be compared must have the same one.
ValueMoments MomentsOf(const std::vector<double>& values, double origin);

// These give a warning, or nothing if all is well.

// `own` and `others` count the entries in each row of `row_ids`.
std::optional<std::string> CompareRows(const Ids& row_ids, const std::vector<uint64_t>& own,
                                       const std::vector<uint64_t>& others);

// Its words follow "the values".
std::optional<std::string> CompareValues(const ValueMoments& own, const ValueMoments& others,
                                         double origin);

}  // namespace fedmc
