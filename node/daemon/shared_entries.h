#pragma once

#include <optional>

#include "node/daemon/shared_record.h"
#include "node/model/workspace.h"
#include "node/upkeep/changes.h"

namespace fedmc::node {

// The entries that a node's sums are of while small changes wait.
class SharedEntries {
 public:
  // Without one, the node counts no change, and lets none wait.
  std::optional<SharedRecord> record = std::nullopt;

  // Here and below, `today` is as the fit sees it and unsplit, and has adopted the run's rows.
  StatusOr<Sums> Count(const Request& request, const Table& today) const;

  // Whether Hold has been called with the same, since the last Reset.
  bool Holds(const std::vector<Waiting>& waiting, const SharedModel& model) const {
    return waiting == waiting_ && (log_ || !model.treatment.log) &&
           ranked_ == model.facts().weighs_interactions;
  }
  // Makes the entries for the sums, and drafts their record before any sum can show them. `waiting`
  // is empty in a run that lets no change wait.
  Status Hold(std::vector<Waiting> waiting, const SharedModel& model, const Table& today,
              uint64_t seed, int threads);
  void Reset();

  const Changes::Shared& held() const { return held_; }
  // Null if the sums are of today's entries.
  Workspace* work() { return work_ ? &*work_ : nullptr; }

 private:
  std::optional<std::vector<Waiting>> waiting_;
  bool log_ = false;
  bool ranked_ = false;
  Changes::Shared held_;
  std::optional<Workspace> work_;
};

}  // namespace fedmc::node
