// A folder of many runs: runs/TIME/ for each, and a link `latest` to the one in use.
#pragma once

#include <functional>
#include <vector>

#include "absl/time/time.h"
#include "common/files/file.h"

namespace fedmc {

inline constexpr int kUsualKeptRuns = 10;

bool IsSeries(const Path& folder);

// `folder` if it is a series; or else the place of that single run's refreshes.
Path SeriesOf(const Path& folder);

// Whether a node made the run by itself, with no center.
bool IsRefresh(const Path& run);

// Waits until no other process is writing a run of a node's series, and keeps them waiting while
// the result is open. A daemon holds it only during a run, so commands can work between runs.
StatusOr<File> LockWork(const Path& series);

// Whether all that `folder` holds of a run is a center's log of why it could not start.
bool IsRefusedStart(const Path& folder);

// Makes and locks it. Refuses the folder of a single run.
StatusOr<File> OpenSeries(const Path& folder);
// Refuses the folder of a series, for a single run.
Status CheckIsNoSeries(const Path& folder);

// In the order in which they began, whatever the clock said.
std::vector<Path> RunsOf(const Path& series);

// It is named for the present, in UTC, and comes after the others.
StatusOr<Path> AddRun(const Path& series);
// A name that no run has, for one that began at `start`.
Path FreeRunName(const Path& series, absl::Time start);
absl::Time StartOfRun(const Path& run);
// As in "2026-05-01 02:00:07".
std::string DateOfRun(const Path& run);

// The run that `latest` leads to, if `folder` is a series or that link in a series; and otherwise
// `folder`. All files read through the result are of one run, though the link may move meanwhile.
Path LatestRunOr(const Path& folder);

// Whether the run has finished, and was neither held back nor rolled back.
bool MayBeLatest(const Path& run);
// The newest such run before `run`, or of all if that is empty. Empty if there is none.
Path LastSoundRun(const Path& series, const Path& run = {});

// Leaves the latest, and the newest others up to `keep` in all. From three on, one of those is the
// run that a rollback would return to. Refreshes are counted apart, so that they crowd out no other
// run. Each is removed only if `farewell` succeeds for it.
void PruneRuns(const Path& series, int keep,
               const std::function<Status(const Path&)>& farewell = nullptr,
               bool only_refreshes = false);

}  // namespace fedmc
