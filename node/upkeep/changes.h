#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "common/exchange/change_asks.h"
#include "node/input/table.h"

namespace fedmc::node {

// How a node's entries differ from earlier ones. Columns are matched by their ids.
class Changes {
 public:
  // Both are as a fit sees them and unsplit, and have the same rows.
  Changes(const Table& earlier, const Table& today);

  // A line of ChangeCounts for each row. If `ranked`, only values above 0 count.
  Matrix Count(bool ranked) const;

  struct Shared {
    Table table;           // with today's columns, and any that have gone and still have an entry
    uint64_t waiting = 0;  // the cells that are not as they are today
  };
  // Today's entries, but the earlier ones where a change is `waiting`. An earlier value of `floor`
  // or less is never kept.
  Shared Apply(const std::vector<Waiting>& waiting, double floor = -INFINITY) const;

 private:
  struct Cell {
    uint32_t row;
    std::optional<double> before;
    std::optional<double> now;
    bool differs;
  };
  // Those that either has, ascending.
  std::vector<Cell> CellsOf(uint32_t column) const;
  // For each of those, whether it stays as it was.
  std::vector<bool> Stays(const std::vector<Cell>& cells,
                          const std::vector<Waiting>& waiting) const;

  // These two have the same columns.
  Table before_;
  Table now_;
  std::vector<uint32_t> places_today_;
  std::vector<uint32_t> levels_;
};

// Less the `marked` rows' entries, and the columns that are then empty.
Table WithoutEntriesIn(const std::vector<bool>& marked, Table table);

}  // namespace fedmc::node
