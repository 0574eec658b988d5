#include <algorithm>
#include <memory>

#include <nlohmann/json.hpp>
#include "cli/commands/commands.h"
#include "cli/output/csv_writer.h"
#include "common/base/text.h"
#include "common/files/latest_link.h"
#include "common/files/run_folder.h"
#include "common/files/run_summary.h"
#include "common/files/series.h"
#include "node/model/model.h"
#include "node/query/node_result.h"

namespace fedmc::cli {
namespace {

struct RollbackArguments {
  std::string folder;
  std::string to;
};

StatusOr<Path> RunToReturnTo(const Path& series, const std::string& to) {
  if (to.empty()) {
    if (Path earlier = LastSoundRun(series, LatestRunOr(series)); !earlier.empty()) return earlier;
    return InputError("{} keeps no run that was in use before the present one; see --keep-runs",
                      series.string());
  }
  const Path named = Path(to).has_filename() ? Path(to) : Path(to).parent_path();
  std::vector<std::string> finished;
  for (const Path& run : RunsOf(series)) {
    if (!Exists(run / kSummaryFile)) continue;
    if (run.filename() == named.filename() || DateOfRun(run) == to) return run;
    finished.insert(finished.begin(), run.filename());
  }
  return InputError("{} has no finished run {}; it has {}", series.string(), Quote(to),
                    finished.empty() ? "none" : JoinFirst(finished));
}

// Those of the nodes, for the folder of `fedmc run`.
StatusOr<std::vector<Path>> SeriesIn(const Path& folder) {
  ASSIGN_OR_RETURN(const RunManifest manifest, node::ManifestIn(folder));
  std::vector<Path> all;
  for (const std::string& name : manifest.nodes)
    all.push_back(SeriesOf(folder / kNodesFolder / name));
  if (all.empty()) all.push_back(SeriesOf(folder));
  if (std::ranges::all_of(all, IsSeries)) return all;
  return InputError(
      "{} holds no series; give the --out of a daemon with --series or --stay, or a folder that "
      "has been refreshed",
      folder.string());
}

// The nodes' runs of one refresh have the same id, but perhaps not the same name.
StatusOr<Path> RunLike(const Path& other, const Path& series) {
  for (const Path& run : RunsOf(series)) {
    if (Exists(run / kSummaryFile) && SummaryOf(run)["run_id"] == SummaryOf(other)["run_id"])
      return run;
  }
  return InputError("{} has no run to match {}; roll back each node's folder by itself",
                    series.string(), other.string());
}

Status RollBack(const RollbackArguments& arguments) {
  ASSIGN_OR_RETURN(const std::vector<Path> all, SeriesIn(arguments.folder));
  std::vector<Path> runs;
  for (const Path& series : all) {
    RETURN_IF_ERROR(RepairLatest(series));
    ASSIGN_OR_RETURN(const Path run,
                     runs.empty() ? RunToReturnTo(series, arguments.to) : RunLike(runs[0], series));
    if (Exists(run / kJoinedFile) || IsRefresh(run))
      RETURN_IF_ERROR(node::LoadModel(run / kModelFile).status());
    runs.push_back(run);
  }
  for (size_t i = 0; i < all.size(); ++i) {
    RETURN_IF_ERROR(MoveLatest(all[i], runs[i]));
    RETURN_IF_ERROR(
        Print(fmt::format("{} now leads to the run of {} UTC, {}\n",
                          (all[i] / kLatestLink).string(), DateOfRun(runs[i]), runs[i].string())));
  }
  return OkStatus();
}

}  // namespace

Command RollbackCommand() {
  const auto a = std::make_shared<RollbackArguments>();
  return {"rollback",
          "Put an earlier run of a series back in use; the daemon may keep running",
          "fedmc rollback north-out",
          {Required(PathOption("DIR", "", "The folder of a series, or one that has been refreshed",
                               &a->folder)),
           TextOption("to", "RUN",
                      "Any finished run, by its folder or its date in `fedmc logs` (default: the "
                      "one in use before)",
                      &a->to)},
          [a] { return RollBack(*a); }};
}

}  // namespace fedmc::cli
