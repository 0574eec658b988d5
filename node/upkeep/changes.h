#pragma once

#include <cmath>
#include <functional>
#include <optional>
#include <vector>

#include "common/exchange/change_asks.h"
#include "node/input/table.h"

namespace fedmc::node {

// How a node's entries differ from earlier ones. Columns are matched as IdsToday does.
class Changes {
 public:
  // Both are as a fit sees them and unsplit, and have the same rows. If `ranked`, only a cell whose
  // total is above 0 counts as an entry.
  Changes(const Table& earlier, const Table& today, bool ranked);

  // A line of ChangeCounts for each row.
  Matrix Count() const;

  struct Shared {
    Table table;            // with today's columns, and any that have gone and still have an entry
    uint64_t waiting = 0;   // the cells that are not as they are today
    uint64_t outdated = 0;  // those of them that have an earlier entry
  };
  // Today's entries, but the earlier ones where a change is `waiting`. An earlier value of `floor`
  // or less is never kept.
  Shared Apply(const std::vector<Waiting>& waiting, double floor = -INFINITY) const;

  // Today's entries, less those that the `marked` rows have gained.
  Table WithoutGainsIn(const std::vector<bool>& marked) const;

 private:
  struct Cell {
    uint32_t row = 0;
    std::optional<double> before = std::nullopt;
    std::optional<double> now = std::nullopt;
    bool was_entry = false;
    bool is_entry = false;
    bool differs = false;
  };
  using Rule = std::function<bool(const Cell&)>;

  // Those that either has, ascending.
  std::vector<Cell> CellsOf(uint32_t column) const;
  // For each of those, whether it is to stay as it was.
  std::vector<bool> Stays(const std::vector<Cell>& cells, const Rule& stays) const;
  Shared Merged(const Rule& stays) const;

  // These two have the same columns.
  Table before_;
  Table now_;
  std::vector<uint32_t> places_today_;
  std::vector<uint32_t> levels_;
  bool ranked_;
};

// What a first run is compared with.
inline Table NoEntriesIn(const Ids& rows) { return {rows, {}, {}, {}}; }

}  // namespace fedmc::node
