// Whether one party's data looks as if it belongs with the others'. A node makes these checks from
// the totals that it is sent anyway, and `fedmc run` from its files.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include <cmath>
#include "common/model/treatment.h"
#include "node/input/table.h"

namespace fedmc::node {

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
  double StandardError() const { return Deviation() / std::sqrt(static_cast<double>(count)); }
};

// Of the values less `origin`. Moments that are to be compared must have the same one.
ValueMoments MomentsOf(const std::vector<double>& values, double origin);
// Of the values as they are, in each of `rows` rows.
std::vector<ValueMoments> MomentsByRow(const SparseColumns& data, size_t rows);

// These give a warning, or nothing if all is well.

// `own` and `others` count the entries in each row of `row_ids`.
std::optional<std::string> CompareRows(const Ids& row_ids, const std::vector<uint64_t>& own,
                                       const std::vector<uint64_t>& others);

// Its words follow "the values".
std::optional<std::string> CompareValues(const ValueMoments& own, const ValueMoments& others,
                                         double origin);

// For a table whose rows are variables. One row's values, at one party and over all of them:
struct RowLevels {
  double own_count = 0;
  double own_mean = 0;
  double count = 0;
  double mean = 0;
  double deviation = 0;
};

// The same, of each row. The levels are of values that `treatment` has transformed.
std::optional<std::string> CompareEachRow(const Ids& row_ids, const std::vector<RowLevels>& rows,
                                          const Treatment& treatment = {});

}  // namespace fedmc::node
