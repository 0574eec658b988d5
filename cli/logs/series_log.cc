#include "cli/logs/series_log.h"

#include <algorithm>

#include "common/base/text.h"
#include "common/files/run_folder.h"
#include "common/files/series.h"

namespace fedmc::cli {
namespace {

Json CohortOf(const Json& summary) {
  Json cohort = Json::array();
  const Json dropped = summary.value("dropped_nodes", Json::array());
  for (const Json& name :
       summary.value(summary.contains("node") ? "cohort" : "nodes", Json::array())) {
    if (name.is_string() && std::find(dropped.begin(), dropped.end(), name) == dropped.end())
      cohort.push_back(name);
  }
  return cohort;
}

Json DescribeRun(const Path& folder, const RunLog& log) {
  const Json& summary = log.summary();
  const Json* failure = log.failure();
  Json run{{"run", folder.filename().string()},
           {"date", DateOfRun(folder)},
           {"state", !summary.is_null()   ? "finished"
                     : log.live()         ? "running"
                     : failure != nullptr ? TextAt(*failure, "event")
                                          : "interrupted"},
           {"rounds", log.rounds().size()}};
  if (IsRefresh(folder)) run["start"] = "refresh";
  if (summary.is_null()) {
    if (failure != nullptr) run["failure"] = TextAt(*failure, "message");
    return run;
  }
  if (!summary.contains("node")) run["start"] = summary.contains("warm_start") ? "warm" : "cold";
  for (const char* key : {"entries", "rows"}) {
    if (NumberAt(summary, key)) run[key] = summary[key];
  }
  run["cohort"] = CohortOf(summary);
  if (const auto score = ScoreOf(summary)) {
    run["error"] = score->value;
    run["measure"] = score->measure;
  }
  const Json data = summary.value("data", Json());
  if (data.contains("fault")) run["bad_data"] = data["fault"];
  if (data.contains("accepted")) run["accepted_change"] = "accepted: " + TextAt(data, "accepted");
  if (Exists(folder / kHeldBackFile))
    run["held_back"] = TextAt(ReadJsonFile(folder / kHeldBackFile).value_or(Json()), "reason");
  if (Exists(folder / kRolledBackFile)) run["rolled_back"] = true;
  return run;
}

}  // namespace

StatusOr<Json> DescribeRuns(const Path& series) {
  Json runs = Json::array();
  const Path latest = LatestRunOr(series).filename();
  for (const Path& folder : RunsOf(series)) {
    // It has only just begun, or is being pruned.
    if (!Exists(folder / kEventsFile)) continue;
    ASSIGN_OR_RETURN(const RunLog log, RunLog::Open(folder));
    runs.push_back(DescribeRun(folder, log));
    runs.back()["latest"] = folder.filename() == latest;
  }
  if (runs.empty()) return InputError("the series in {} has had no run yet", series.string());
  return runs;
}

std::vector<std::string> CellsOfRun(const Json& run) {
  const auto whole = [&](const char* key) { return run.contains(key) ? ToText(run[key]) : "-"; };
  const std::optional<double> error = NumberAt(run, "error");
  return {TextAt(run, "date"),
          run["latest"] == true         ? "latest"
          : run.contains("held_back")   ? "held back"
          : run.contains("rolled_back") ? "rolled back"
                                        : TextAt(run, "state"),
          run.value("start", "-"),
          whole("entries"),
          whole("rows"),
          whole("rounds"),
          error ? fmt::format("{} {:.5g}", TextAt(run, "measure"), *error) : "-",
          run.contains("cohort") ? JoinFirst(run["cohort"]) : "-"};
}

}  // namespace fedmc::cli
