#include "server/run/waiting_changes.h"

#include <nlohmann/json.hpp>
#include "common/base/text.h"
#include "common/files/run_folder.h"
#include "common/files/run_summary.h"

namespace fedmc::server {
namespace {

Path SummedFileOf(const CenterConfig& config) {
  return Path(config.out).parent_path().parent_path() / kSummedFile;
}

std::string LastSummedRun(const CenterConfig& config) {
  if (!config.service.series) return "";
  return TextAt(ReadJsonFile(SummedFileOf(config)).value_or(Json::object()), "run_id");
}

}  // namespace

Status NoteSummedRun(const CenterConfig& config, const std::string& run_id) {
  if (!config.service.series || LastSummedRun(config) == run_id) return OkStatus();
  return WriteJsonFile(SummedFileOf(config), {{"run_id", run_id}});
}

StatusOr<std::vector<Waiting>> FindWaitingChanges(const CenterConfig& config, size_t rows,
                                                  int fewest, methods::Federation& federation) {
  Request request{ChangesAsk{LastSummedRun(config)}};
  SharedModel& model = request.model;
  model.u = Matrix(rows, 0);
  model.withholding.min_columns = fewest;
  model.treatment.ranked = config.job.ranks();
  model.kind = model.KindOfParts();
  ASSIGN_OR_RETURN(const Sums total, federation.Sum(request, {"changes"}));
  std::vector<Waiting> waiting = WaitingAfter(total.rows, fewest);

  const double without_record = kNodesWithoutRecord.Of(total);
  if (without_record == total.nodes) return waiting;
  double changes = 0;
  double held = 0;
  for (size_t j = 0; j < rows; ++j) {
    if (total.rows(j, kEarlierEntries) == 0) continue;
    changes += total.rows(j, kGainedOrLost) + total.rows(j, kOtherValue);
    held += (waiting[j] != Waiting::kNone ? total.rows(j, kGainedOrLost) : 0) +
            (waiting[j] == Waiting::kAll ? total.rows(j, kOtherValue) : 0);
  }
  federation.Remark("waiting_changes",
                    fmt::format("{:.0f} of {} in shared rows wait at their nodes, until {} "
                                "columns have changed the same row",
                                held, Count(static_cast<uint64_t>(changes), "change"), fewest),
                    Severity::kInfo);
  if (without_record > 0) {
    federation.Warn(
        "unrecorded_changes",
        fmt::format(
            "{:.0f} of the {:.0f} nodes had no record of what they shared before. That is right "
            "for a newcomer. One that keeps no series shares its changes at once. One that has "
            "lost its folder counts every entry as new, which lets the others' small changes "
            "through, and takes its own rare entries out of the sums",
            without_record, total.nodes));
  }
  return waiting;
}

}  // namespace fedmc::server
