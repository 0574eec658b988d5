#include "node/daemon/shared_entries.h"

#include "node/families/families.h"

namespace fedmc::node {

StatusOr<Sums> SharedEntries::Count(const Request& request, const Table& today) const {
  Sums sums = ZeroSums(request);
  kNodesWithoutRecord.In(sums) = 1;
  if (!record) return sums;
  RETURN_IF_ERROR(record->SettleEarlierDraft(std::get<ChangesAsk>(request.ask).summed_run));
  ASSIGN_OR_RETURN(const std::optional<Table> earlier, record->Load(today));
  if (earlier) kNodesWithoutRecord.In(sums) = 0;
  sums.rows = Changes(earlier ? *earlier : NoEntriesIn(today.row_ids), today,
                      request.model.facts().weighs_interactions)
                  .Count();
  return sums;
}

void SharedEntries::Reset() {
  work_.reset();
  held_ = {};
  waiting_.reset();
}

Status SharedEntries::Hold(std::vector<Waiting> waiting, const SharedModel& model,
                           const Table& today, uint64_t seed, int threads) {
  Reset();
  log_ = model.treatment.log;
  ranked_ = model.facts().weighs_interactions;
  if (record && waiting.empty()) RETURN_IF_ERROR(record->Remove());
  if (record && !waiting.empty()) {
    ASSIGN_OR_RETURN(const std::optional<Table> earlier, record->Load(today));
    // An earlier value that the transform cannot take would fail every run from now on.
    held_ = Changes(earlier ? *earlier : NoEntriesIn(today.row_ids), today, ranked_)
                .Apply(waiting, log_ ? -1 : -INFINITY);
    RETURN_IF_ERROR(record->SaveDraft(held_.table));
  }
  waiting_ = std::move(waiting);
  if (held_.waiting == 0) {
    held_ = {};
    return OkStatus();
  }
  Workspace& work = work_.emplace(held_.table, seed, threads, ObjectiveOf);
  if (today.field_order.time_reading != TimeReading::kNone) work.entries.HoldOutGapsOf(today);
  return OkStatus();
}

}  // namespace fedmc::node
