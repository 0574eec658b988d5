#include "common/files/latest_link.h"

#include <fcntl.h>
#include <sys/file.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/base/log.h"
#include "common/files/run_folder.h"
#include "common/files/run_summary.h"
#include "common/files/series.h"

namespace fedmc {
namespace {

// `fedmc rollback` may run beside a daemon.
Status Relink(const Path& series, const Path& run) {
  ASSIGN_OR_RETURN(const File lock, File::Open(series / kRunsFolder, O_RDONLY | O_DIRECTORY));
  if (flock(lock.descriptor(), LOCK_EX) != 0) return FileError("lock", lock.path());
  const Path link = series / kLatestLink;
  const Path next = link.string() + ".partial";
  std::error_code error;
  std::filesystem::remove(next, error);
  std::filesystem::create_directory_symlink(Path(kRunsFolder) / run.filename(), next, error);
  if (!error) std::filesystem::rename(next, link, error);
  return error ? FileError("write", link) : SyncFolderOf(link);
}

Status MarkLaterRuns(const Path& series, const Path& run) {
  const std::vector<Path> runs = RunsOf(series);
  for (auto later = runs.rbegin(); later != runs.rend() && later->filename() != run.filename();
       ++later) {
    if (Exists(*later / kSummaryFile))
      RETURN_IF_ERROR(WriteJsonFile(*later / kRolledBackFile, {{"time", Timestamp()}}));
  }
  for (const char* mark : {kHeldBackFile, kRolledBackFile}) {
    std::error_code error;
    std::filesystem::remove(run / mark, error);
    if (error) return FileError("remove", run / mark);
  }
  return OkStatus();
}

Status MoveFolder(const Path& from, const Path& to) {
  std::error_code error;
  std::filesystem::rename(from, to, error);
  return error ? FileError("move", from) : OkStatus();
}

// Whether `copy` has all that `folder` has.
bool IsCopiedIn(const Path& folder, const Path& copy) {
  std::error_code error;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder, error)) {
    if (entry.is_directory(error)) continue;
    const StatusOr<std::string> bytes = ReadFile(entry.path());
    if (!bytes.ok() || bytes != ReadFile(copy / entry.path().lexically_relative(folder)))
      return false;
  }
  return !error;
}

Status SetAside(const Path& folder, const Path& series) {
  for (int number = 1;; ++number) {
    const Path aside = series / fmt::format("set-aside-{}", number);
    if (Exists(aside)) continue;
    Warn("{} is in the way, and is moved to {}", folder.string(), aside.string());
    return MoveFolder(folder, aside);
  }
}

// The folder `latest` takes the place of the run that it is a copy of, or gets one of its own.
Status AdoptRestoredRun(const Path& series) {
  const Path restored = series / kLatestLink;
  const Json id = SummaryOf(restored).value("run_id", Json());
  if (id.is_null()) return SetAside(restored, series);
  const std::vector<Path> runs = RunsOf(series);
  const auto twin = std::ranges::find_if(
      runs, [&](const Path& run) { return SummaryOf(run).value("run_id", Json()) == id; });
  const Path run = twin != runs.end() ? *twin : FreeRunName(series, FinishOfRun(restored));
  if (twin != runs.end() && IsCopiedIn(run, restored)) {
    std::error_code error;
    std::filesystem::remove_all(run, error);
    if (error) return FileError("remove", run);
  } else if (twin != runs.end()) {
    RETURN_IF_ERROR(SetAside(run, series));
  }
  RETURN_IF_ERROR(MoveFolder(restored, run));
  Warn("{} was a folder; it is now {}, and a link to that", restored.string(), run.string());
  RETURN_IF_ERROR(MarkLaterRuns(series, run));
  return Relink(series, run);
}

}  // namespace

Status RepairLatest(const Path& series) {
  const Path link = series / kLatestLink;
  std::error_code absent;
  if (std::filesystem::is_directory(std::filesystem::symlink_status(link, absent)))
    RETURN_IF_ERROR(AdoptRestoredRun(series));
  if (Exists(link / kSummaryFile)) return OkStatus();
  const Path sound = LastSoundRun(series);
  return sound.empty() ? OkStatus() : Relink(series, sound);
}

Status MoveLatest(const Path& series, const Path& run) {
  RETURN_IF_ERROR(RepairLatest(series));
  RETURN_IF_ERROR(MarkLaterRuns(series, run));
  return Relink(series, run);
}

Status CatchUpLatest(const Path& series) {
  RETURN_IF_ERROR(RepairLatest(series));
  const std::vector<Path> runs = RunsOf(series);
  return !runs.empty() && MayBeLatest(runs.back()) ? Relink(series, runs.back()) : OkStatus();
}

}  // namespace fedmc
