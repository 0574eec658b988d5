#include "common/files/series.h"

#include <fcntl.h>
#include <sys/file.h>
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

void PruneAmong(std::vector<Path> runs, const Path& series, int keep,
                const std::function<Status(const Path&)>& farewell) {
  const Path latest = LatestRunOr(series).filename();
  const Path spare = keep > 2 ? LastSoundRun(series, latest) : Path();
  keep -= static_cast<int>(std::erase_if(
      runs, [&](const Path& run) { return run.filename() == latest || run == spare; }));
  // Tries that never got under way go first, but for the last, or retries would crowd out the rest.
  const auto never_began = [](const Path& run) {
    return !Exists(run / kSummaryFile) && ReadFile(run / kRoundsFile).value_or("").empty();
  };
  if (const auto last = std::find_if(runs.rbegin(), runs.rend(), never_began); last != runs.rend())
    std::stable_partition(runs.begin(), std::prev(last.base()), never_began);
  for (ptrdiff_t i = 0; i < std::ssize(runs) - keep; ++i) {
    std::error_code error;
    Status status = farewell ? farewell(runs[i]) : OkStatus();
    if (status.ok()) std::filesystem::remove_all(runs[i], error);
    if (error) status = FileError("remove", runs[i]);
    if (!status.ok()) Warn("{}; the old run stays", Message(status));
  }
}

}  // namespace

bool IsSeries(const Path& folder) {
  return Exists(folder / kRunsFolder) && !Exists(folder / kEventsFile) &&
         !Exists(folder / kRunFile);
}

Path SeriesOf(const Path& folder) { return IsSeries(folder) ? folder : folder / kRefreshedFolder; }

bool IsRefresh(const Path& run) { return Exists(run / kRefreshFile); }

StatusOr<File> LockWork(const Path& series) {
  ASSIGN_OR_RETURN(File lock, File::Open(series / kWorkLockFile, O_RDONLY | O_CREAT));
  if (flock(lock.descriptor(), LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) return lock;
  Info("waiting for the run that is under way in {} to end", series.string());
  while (flock(lock.descriptor(), LOCK_EX) != 0) {
    if (errno != EINTR) return FileError("lock", lock.path());
  }
  return lock;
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
  const Json order = ReadJsonFile(series / kOrderFile).value_or(Json::object())["runs"];
  std::vector<std::pair<ptrdiff_t, Path>> placed;
  std::error_code absent;
  for (const auto& entry : std::filesystem::directory_iterator(series / kRunsFolder, absent)) {
    if (!StartOf(entry.path())) continue;
    const auto place = std::find(order.begin(), order.end(), entry.path().filename().string());
    placed.emplace_back(std::distance(order.begin(), place), entry.path());
  }
  std::ranges::sort(placed);
  std::vector<Path> runs;
  for (auto& [place, run] : placed) runs.push_back(std::move(run));
  return runs;
}

Path FreeRunName(const Path& series, absl::Time start) {
  for (;; start += absl::Seconds(1)) {
    Path run = series / kRunsFolder / absl::FormatTime(kRunName, start, absl::UTCTimeZone());
    if (!Exists(run)) return run;
  }
}

// Names sort as the runs began, until a clock is wrong. The order file then lists the earlier runs,
// and the later ones follow by name.
StatusOr<Path> AddRun(const Path& series) {
  constexpr absl::Duration kUsualSkew = absl::Minutes(10);
  const absl::Time now = absl::Now();
  absl::Time start = now;
  Json order = Json::array();
  bool in_order = !Exists(series / kOrderFile);
  for (const Path& run : RunsOf(series)) {
    order.push_back(run.filename().string());
    if (StartOfRun(run) > now + kUsualSkew) {
      in_order = false;
    } else {
      start = std::max(start, StartOfRun(run) + absl::Seconds(1));
    }
  }
  if (!in_order) RETURN_IF_ERROR(WriteJsonFile(series / kOrderFile, {{"runs", order}}));
  Path run = FreeRunName(series, start);
  RETURN_IF_ERROR(MakeFolder(run));
  return run;
}

absl::Time StartOfRun(const Path& run) { return StartOf(run).value(); }

std::string DateOfRun(const Path& run) {
  return absl::FormatTime("%Y-%m-%d %H:%M:%S", StartOfRun(run), absl::UTCTimeZone());
}

Path LatestRunOr(const Path& folder) {
  const Path named = folder.has_filename() ? folder : folder.parent_path();
  const Path link = IsSeries(folder) ? folder / kLatestLink : named;
  if (link.filename() != kLatestLink || !IsSeries(link.parent_path())) return folder;
  std::error_code no_link;
  const Path target = std::filesystem::read_symlink(link, no_link);
  if (!no_link) return link.parent_path() / target;
  // A copy that followed the link has left a folder in its place.
  return link != named && Exists(link / kSummaryFile) ? link : folder;
}

bool MayBeLatest(const Path& run) {
  return Exists(run / kSummaryFile) && !Exists(run / kHeldBackFile) &&
         !Exists(run / kRolledBackFile);
}

Path LastSoundRun(const Path& series, const Path& run) {
  Path sound;
  for (const Path& earlier : RunsOf(series)) {
    if (earlier.filename() == run.filename()) break;
    if (MayBeLatest(earlier)) sound = earlier;
  }
  return sound;
}

void PruneRuns(const Path& series, int keep, const std::function<Status(const Path&)>& farewell,
               bool only_refreshes) {
  std::vector<Path> runs;
  std::vector<Path> refreshes;
  for (Path& run : RunsOf(series)) (IsRefresh(run) ? refreshes : runs).push_back(std::move(run));
  PruneAmong(std::move(refreshes), series, keep, nullptr);
  if (!only_refreshes) PruneAmong(std::move(runs), series, keep, farewell);
}

}  // namespace fedmc
