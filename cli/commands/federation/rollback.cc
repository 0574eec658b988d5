#include <algorithm>
#include <memory>

#include "cli/commands/commands.h"
#include "cli/output/csv_writer.h"
#include "common/base/text.h"
#include "common/files/latest_link.h"
#include "common/files/run_folder.h"
#include "common/files/series.h"
#include "node/model/model.h"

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

Status RollBack(const RollbackArguments& arguments) {
  const Path series = SeriesOf(arguments.folder);
  if (!IsSeries(series)) {
    return InputError(
        "{} holds no series; give the --out of a daemon with --series or --stay, or a node's "
        "folder that has been refreshed",
        arguments.folder);
  }
  RETURN_IF_ERROR(RepairLatest(series));
  ASSIGN_OR_RETURN(const Path run, RunToReturnTo(series, arguments.to));
  if (Exists(run / kJoinedFile) || IsRefresh(run))
    RETURN_IF_ERROR(node::LoadModel(run / kModelFile).status());
  RETURN_IF_ERROR(MoveLatest(series, run));
  return Print(fmt::format("{} now leads to the run of {} UTC, {}\n",
                           (series / kLatestLink).string(), DateOfRun(run), run.string()));
}

}  // namespace

Command RollbackCommand() {
  const auto a = std::make_shared<RollbackArguments>();
  return {
      "rollback",
      "Put an earlier run of a series back in use; the daemon may keep running",
      "fedmc rollback north-out",
      {Required(PathOption("DIR", "", "The folder of a node's or a center's series", &a->folder)),
       TextOption("to", "RUN",
                  "Any finished run, by its folder or its date in `fedmc logs` (default: the "
                  "one in use before)",
                  &a->to)},
      [a] { return RollBack(*a); }};
}

}  // namespace fedmc::cli
