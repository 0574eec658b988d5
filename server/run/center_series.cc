#include "server/run/center_series.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/base/log.h"
#include "common/files/latest_link.h"
#include "common/files/run_folder.h"
#include "common/files/run_summary.h"
#include "server/run/center.h"

namespace fedmc::server {
namespace {

// After a failure the nodes may hold yesterday's data, so that run is left as it is.
bool WasInterrupted(const Path& run) {
  if (Exists(run / kSummaryFile) || !Exists(run / kCheckpointFile)) return false;
  const StatusOr<std::vector<Json>> events = ReadJsonLines(run / kEventsFile);
  return events.ok() && std::ranges::none_of(*events, [](const Json& event) {
           return event.contains("event") && event["event"] == "failed";
         });
}

// Neither one night's data nor an option that merely implies another task may change it.
Status KeepTask(const Path& latest, JobOptions& job) {
  if (job.task != "auto") return OkStatus();
  job.series_task = TextAt(SummaryOf(latest), "task");
  if (job.series_task == "ranking" && !job.may_rank()) {
    return InputError(
        "this series ranks, and {} is for values; to change its task, add --task values",
        job.OptionForValues());
  }
  if (job.series_task != "values" || !job.unobserved_weight) return OkStatus();
  return InputError(
      "this series predicts values, and --unobserved-weight is for ranking; to change its task, "
      "add --task ranking");
}

// After a rollback, `latest` may be a run that forgotten columns helped to fit.
bool IsBeforeAskedColdStart(const Path& latest, const std::vector<Path>& runs) {
  for (auto run = runs.rbegin(); run != runs.rend() && *run != latest; ++run) {
    if (Exists(*run / kAskedColdFile) && Exists(*run / kSummaryFile)) return true;
  }
  return false;
}

}  // namespace

Status RunNextOfSeries(CenterConfig config) {
  const Path series = config.out;
  ASSIGN_OR_RETURN(const File lock, OpenSeries(series));
  // A refused start is listed only until the next, so that retries cannot crowd out real runs.
  for (const Path& run : RunsOf(series)) {
    std::error_code stays;
    if (IsRefusedStart(run)) std::filesystem::remove_all(run, stays);
  }
  RETURN_IF_ERROR(CatchUpLatest(series));
  const std::vector<Path> runs = RunsOf(series);
  const bool has_latest = Exists(series / kLatestLink);
  JobOptions& job = config.job;
  job.checks_warm_start = true;
  if (has_latest && !job.is_paper_method() && !job.is_private() &&
      !IsBeforeAskedColdStart(LatestRunOr(series), runs))
    job.warm_start = LatestRunOr(series);
  if (config.serve_model) {
    if (!has_latest) return NoModelToServe(series);
    config.out = LatestRunOr(series);
    return RunOnce(config);
  }
  if (has_latest) RETURN_IF_ERROR(KeepTask(LatestRunOr(series), job));

  constexpr int kMostStarts = 4;
  bool resumes = !runs.empty() && WasInterrupted(runs.back()) && !job.keeps_b_at_nodes();
  for (int start = 1;; ++start) {
    ASSIGN_OR_RETURN(const Path run, std::exchange(resumes, false) ? runs.back() : AddRun(series));
    config.out = run;
    const Status status = RunOnce(config, [&] { return MoveLatest(series, run); });
    std::error_code not_empty;
    std::filesystem::remove(run, not_empty);
    if (HasReason(status, Reason::kSuperseded) && start < kMostStarts) {
      Warn("beginning a new run, as the last cannot go on: {}", Message(status));
      continue;
    }
    if (!absl::IsCancelled(status) && !IsRefusedStart(run))
      PruneRuns(series, config.service.keep_runs);
    return status;
  }
}

}  // namespace fedmc::server
