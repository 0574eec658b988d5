#pragma once

#include <optional>

#include "node/model/model.h"
#include "node/upkeep/forgotten.h"

namespace fedmc::node {

// A series' record of the entries that its sums have had. A run drafts the next one. All nodes must
// agree on whether that run counts, so the draft takes the record's place only when the run has
// finished, or when the center says later that it had a total.
class SharedRecord {
 public:
  SharedRecord(Path series, std::string run_id, Forgotten forgotten)
      : series_(std::move(series)), run_id_(std::move(run_id)), forgotten_(std::move(forgotten)) {}

  // Adopts a draft that is left if it is of the run `summed`, and otherwise removes it.
  Status SettleEarlierDraft(const std::string& summed) const;

  // In the rows of `like`. Empty if no run has shared anything.
  StatusOr<std::optional<Table>> Load(const Table& like) const;

  Status SaveDraft(Table& table) const;
  // Less what the rows that `model` has withheld have gained, since no sum had that.
  Status AdoptDraft(const Model& model) const;

  // For a run that lets no change wait. Its own entries will stand in for the record.
  Status Remove() const;

 private:
  bool HasDraftOf(const std::string& run_id) const;

  Path series_;
  std::string run_id_;
  Forgotten forgotten_;
};

}  // namespace fedmc::node
