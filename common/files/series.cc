#include "common/files/series.h"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <optional>

#include "absl/time/clock.h"
#include "absl/time/time.h"
#include "common/base/log.h"
#include "common/files/json_file.h"
#include "common/files/run_folder.h"

namespace fedmc {
namespace {

constexpr const char* kRunName = "%Y-%m-%dT%H%M%SZ";

std::optional<absl::Time> StartOf(const Path& run) {
  absl::Time time;
  const std::string name = run.filename();
  return absl::ParseTime(kRunName, name, &time, nullptr) ? std::optional(time) : std::nullopt;
}

}  // namespace

bool IsSeries(const Path& folder) {
  return Exists(folder / kRunsFolder) && !Exists(folder / kEventsFile) &&
         !Exists(folder / kRunFile);
}

bool IsRefusedStart(const Path& folder) {
  if (Exists(folder / kRoundsFile) || Exists(folder / kCheckpointFile)) return false;
  const StatusOr<std::vector<Json>> events = ReadJsonLines(folder / kEventsFile);
  return events.ok() && !events->empty() && events->back().value("event", Json()) == "failed";
}

StatusOr<File> OpenSeries(const Path& folder) {
  if ((Exists(folder / kEventsFile) && !IsRefusedStart(folder)) || Exists(folder / kRunFile))
    return InputError("{} holds a single run; give a series a new --out", folder.string());
  ASSIGN_OR_RETURN(File lock, LockFolder(folder));
  std::error_code stays;
  if (IsRefusedStart(folder)) std::filesystem::remove(folder / kEventsFile, stays);
  RETURN_IF_ERROR(MakeFolder(folder / kRunsFolder));
  return lock;
}

Status CheckIsNoSeries(const Path& folder) {
  if (!IsSeries(folder) || std::ranges::all_of(RunsOf(folder), IsRefusedStart)) return OkStatus();
  return InputError("{} holds a series; pass --series, or choose a new --out", folder.string());
}

std::vector<Path> RunsOf(const Path& series) {
  std::vector<Path> runs;
  std::error_code absent;
  for (const auto& entry : std::filesystem::directory_iterator(series / kRunsFolder, absent)) {
    if (StartOf(entry.path())) runs.push_back(entry.path());
  }
  std::ranges::sort(runs);
  return runs;
}

StatusOr<Path> AddRun(const Path& series) {
  absl::Time time = absl::Now();
  for (const Path& run : RunsOf(series))
    time = std::max(time, StartOf(run).value() + absl::Seconds(1));
  Path run = series / kRunsFolder / absl::FormatTime(kRunName, time, absl::UTCTimeZone());
  RETURN_IF_ERROR(MakeFolder(run));
  return run;
}

std::string DateOfRun(const Path& run) {
  return absl::FormatTime("%Y-%m-%d %H:%M:%S", StartOf(run).value(), absl::UTCTimeZone());
}

Path LatestRunOr(const Path& folder) {
  const Path named = folder.has_filename() ? folder : folder.parent_path();
  const Path link = IsSeries(folder) ? folder / kLatestLink : named;
  std::error_code no_link;
  const Path target = std::filesystem::read_symlink(link, no_link);
  return no_link || link.filename() != kLatestLink ? folder : link.parent_path() / target;
}

Status MoveLatest(const Path& series, const Path& run) {
  const Path link = series / kLatestLink;
  const Path next = link.string() + ".partial";
  std::error_code error;
  std::filesystem::remove(next, error);
  std::filesystem::create_directory_symlink(Path(kRunsFolder) / run.filename(), next, error);
  if (!error) std::filesystem::rename(next, link, error);
  return error ? FileError("write", link) : SyncFolderOf(link);
}

void PruneRuns(const Path& series, int keep, const std::function<Status(const Path&)>& farewell) {
  std::vector<Path> runs = RunsOf(series);
  const Path latest = LatestRunOr(series).filename();
  keep -= static_cast<int>(
      std::erase_if(runs, [&](const Path& run) { return run.filename() == latest; }));
  for (ptrdiff_t i = 0; i < std::ssize(runs) - keep; ++i) {
    std::error_code error;
    Status status = farewell ? farewell(runs[i]) : OkStatus();
    if (status.ok()) std::filesystem::remove_all(runs[i], error);
    if (error) status = FileError("remove", runs[i]);
    if (!status.ok()) Warn("{}; the old run stays", Message(status));
  }
}

}  // namespace fedmc
