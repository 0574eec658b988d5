#pragma once

#include <optional>
#include <vector>

#include "node/data/sparse_columns.h"

namespace fedmc::node {

// Which entries to hold out so that a model is judged as it is used: on what came later.
class LatestEntries {
 public:
  // `times` is as in Table, of a table with so many `entries`. It must outlive this.
  LatestEntries(const SparseColumns& times, size_t entries);

  // If the times cannot set about a tenth of the entries apart.
  bool empty() const { return cuts_.empty(); }

  // Whether a line of `column` at `time` is in the held-out period.
  bool Covers(size_t column, double time) const { return time >= cuts_[column]; }
  // A cell is held out if its first line is.
  bool HoldsOut(uint32_t row, size_t column) const {
    const std::optional<uint64_t> first = times_.Find(row, column);
    return first && Covers(column, times_.values[*first]);
  }

 private:
  const SparseColumns& times_;
  std::vector<double> cuts_;  // for each column
};

// When the lines end. A few with a date in the far future do not count. `times` must not be empty.
double PresentOf(std::vector<double> times);

// How long it took the latest tenth of the lines to happen. 0 if that is not known.
double LengthOfLatestPeriod(const SparseColumns& times);

}  // namespace fedmc::node
