// Takes columns out of what a node has stored.
#pragma once

#include <set>
#include <string>

#include "node/input/table.h"

namespace fedmc::node {

using IdSet = std::set<std::string, std::less<>>;

// Whether its columns are named by their places in the file, which the next file may give to
// others.
inline bool HasNumberedColumns(const FieldOrder& order) {
  return order.numbered && (order.transposed || order.valueless());
}

// With all that names them. Returns whether anything changed.
bool EraseColumns(const IdSet& ids, Table& table);

struct RunColumns {
  IdSet ids;
  IdSet named;            // of those that were asked for
  bool numbered = false;  // as HasNumberedColumns
};

// The columns of the run in `folder` that have one of `ids`, or are of a person who has. Fails if
// those are all its columns, or if its files cannot be read.
StatusOr<RunColumns> FindColumnsIn(const Path& folder, const IdSet& ids);

// From the run's models, entries and stage. The other columns' answers stay as they were. After a
// crash, another call finishes the work.
Status EraseColumnsIn(const Path& folder, const IdSet& columns);

// The columns that have left a series' file, and that its record of shared entries still has.
StatusOr<IdSet> DepartedColumnsIn(const Path& series);
Status EraseFromRecord(const Path& series, const IdSet& columns);

}  // namespace fedmc::node
