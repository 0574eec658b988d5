// Whether the rows that are high at one party are high at the others too. They are not if ids are
// shuffled or a scale is reversed. docs/agreement.md has the test.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "node/data/sparse_columns.h"

namespace fedmc::node {

// A row's level, as the mean of `count` entries that each have that `variance`.
struct Level {
  double count = 0;
  double mean = 0;
  double variance = 0;
};

// Of one party, or of all the others together. The two may be in different units.
struct Levels {
  std::vector<Level> rows = {};
  double columns = 0;
};

// The correlation of the two sides' true levels, in the rows that both have entries in. Empty
// unless it is plainly too low for parties that mean the same by their ids and values.
std::optional<double> FindDisagreement(const Levels& own, const Levels& others);

// The warning for that. `levels` says what they are, as in "rows' levels".
std::optional<std::string> CompareLevels(const Levels& own, const Levels& others,
                                         std::string_view levels);

// The same for lists, where a row's level is its popularity. `own` has the weights of this party's
// entries; `popularity` and `columns` are of all parties.
std::optional<std::string> ComparePopularity(const SparseColumns& own,
                                             std::span<const double> popularity, double columns);

}  // namespace fedmc::node
