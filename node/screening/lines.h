// A node's entries seen as lines that are each in one unit: its rows, its columns, or all together.
#pragma once

#include <functional>
#include <span>

#include "common/model/side.h"
#include "node/data/sparse_columns.h"

namespace fedmc::node {

// The middle of some values, and how far most of them lie from it. Gross values move neither.
struct Bulk {
  double median = 0;
  double reach = 0;       // that three quarters stay within
  double half_reach = 0;  // and half
};

// Of a sample, if there are very many. `values` must not be empty.
Bulk BulkOf(std::span<const double> values);

// A line with fewer entries has no bulk to speak of.
inline constexpr size_t kShortestLine = 8;

// The side whose lines are far narrower than the other's, judged from a sample. Where both are
// narrow, as with quiet hours and quiet stations, a value that is far out in one line may be usual
// in the other.
Side NarrowSide(const SparseColumns& data, size_t rows);

struct Line {
  static constexpr size_t kPooled = SIZE_MAX;

  size_t line = kPooled;  // the number of the row or the column
  std::span<const double> values;
  // The places of the values in the data, or empty if they run on from `first`.
  std::span<const uint64_t> entries = {};
  uint64_t first = 0;

  uint64_t EntryOf(size_t i) const { return entries.empty() ? first + i : entries[i]; }
};

// Visits every entry once: the long lines of `side` in turn, and then the rest, pooled.
void ForEachLine(const SparseColumns& data, size_t rows, Side side,
                 const std::function<void(const Line&)>& visit);

}  // namespace fedmc::node
