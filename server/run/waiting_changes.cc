#include "server/run/waiting_changes.h"

#include "common/base/text.h"

namespace fedmc::server {

StatusOr<std::vector<Waiting>> FindWaitingChanges(const JobOptions& job, size_t rows, int fewest,
                                                  methods::Federation& federation) {
  Request request{ChangesAsk{}};
  SharedModel& model = request.model;
  model.u = Matrix(rows, 0);
  model.withholding.min_columns = fewest;
  model.treatment.ranked = job.ranks();
  model.kind = model.KindOfParts();
  ASSIGN_OR_RETURN(const Sums total, federation.Sum(request, {"changes"}));
  std::vector<Waiting> waiting = WaitingAfter(total.rows, fewest);

  const double without_record = kNodesWithoutRecord.Of(total);
  if (without_record == total.nodes) return waiting;
  double changes = 0;
  double held = 0;
  for (size_t j = 0; j < rows; ++j) {
    changes += total.rows(j, kGainedOrLost) + total.rows(j, kOtherValue);
    held += (waiting[j] != Waiting::kNone ? total.rows(j, kGainedOrLost) : 0) +
            (waiting[j] == Waiting::kAll ? total.rows(j, kOtherValue) : 0);
  }
  federation.Remark("waiting_changes",
                    fmt::format("{:.0f} of {} since the last run wait at their nodes, until {} "
                                "columns have changed the same row",
                                held, Count(static_cast<uint64_t>(changes), "change"), fewest),
                    Severity::kInfo);
  if (without_record > 0) {
    federation.Warn(
        "unrecorded_changes",
        fmt::format("{:.0f} of the {:.0f} nodes counted every entry as new. That is right for a "
                    "newcomer. A node that has lost its folder, or keeps no series, lets the "
                    "others' small changes through",
                    without_record, total.nodes));
  }
  return waiting;
}

}  // namespace fedmc::server
