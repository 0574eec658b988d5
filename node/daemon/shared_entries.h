#pragma once

#include <optional>

#include "node/model/model.h"
#include "node/model/workspace.h"
#include "node/upkeep/changes.h"
#include "node/upkeep/forgotten.h"

namespace fedmc::node {

// The entries that a node's sums are of while small changes wait, and its record of them from one
// run of a series to the next.
class SharedEntries {
 public:
  // Without this, the node keeps no record, and all of its entries count as new.
  void KeepRecordIn(Path series, Forgotten forgotten) {
    series_ = std::move(series);
    forgotten_ = std::move(forgotten);
  }

  // Here and below, `today` is as the fit sees it and unsplit, and has adopted the run's rows.
  StatusOr<Sums> Count(const Request& request, const Table& today) const;

  // Whether Hold has been called with the same, since the last Reset.
  bool Holds(const std::vector<Waiting>& waiting, bool log) const {
    return waiting == waiting_ && (log_ || !log);
  }
  // Makes the entries for the sums, and records them before any sum can show them. Returns how many
  // changes wait. `log` is whether the values must suit that transform. With no `waiting`, it
  // removes the record, and the run's own entries will stand in for that.
  StatusOr<uint64_t> Hold(std::vector<Waiting> waiting, bool log, const Table& today, uint64_t seed,
                          int threads);
  void Reset();

  // Null if the sums are of today's entries.
  Workspace* work() { return work_ ? &*work_ : nullptr; }

  // Takes out of the record the rows that `model` has withheld, since no sum had them.
  Status Settle(const Model& model) const;

 private:
  StatusOr<std::optional<Table>> LoadRecord(const Table& today) const;
  Status SaveRecord(Table& table) const;

  Path series_;
  Forgotten forgotten_;
  std::optional<std::vector<Waiting>> waiting_;
  bool log_ = false;
  Table table_;
  std::optional<Workspace> work_;
};

}  // namespace fedmc::node
