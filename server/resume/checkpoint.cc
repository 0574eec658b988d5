#include "server/resume/checkpoint.h"

#include <algorithm>

#include "common/base/text.h"
#include "common/files/run_folder.h"
#include "server/resume/checkpoint_v1.h"

namespace fedmc::server {
namespace {

void Persist(Archive& archive, RunState& state) {
  archive.Field("identity", state.identity);
  archive.Field("rounds", state.rounds);
  archive.Field("fit_seconds", state.fit_seconds);
  archive.Field("bytes_up", state.bytes_up);
  archive.Field("bytes_down", state.bytes_down);
  archive.Field("train_rmse", state.train_rmse);
  archive.Field("log_bytes", state.log_bytes);
  archive.Field("scales", state.scales);
  archive.Field("finished", state.finished);
  if (archive.version() == 1) return ReadEndOfVersion1(archive, state);
  archive.Field("last_count", state.last_count);
  archive.Field("waiting", state.waiting);
  archive.Field("affordable_rank", state.affordable_rank);
  archive.Field("snapshot", state.bookmark.snapshot);
  archive.Field("snapshot_round", state.bookmark.round);
  archive.Field("journal_pages", state.bookmark.pages);
  if (!state.finished) return;
  archive.Field("result.model", state.result.model);
  archive.Field("result.lambda", state.result.lambda);
  archive.Field("result.rank_limited", state.result.rank_limited);
  methods::PersistStopReason(archive, "result.stop_reason", state.result.stop_reason);
  archive.Field("row_ids", state.row_ids);
}

// The settings of `job` that `other` lacks.
std::string OnlyIn(std::vector<std::string> job, const std::vector<std::string>& other) {
  std::erase_if(job, [&](const std::string& item) {
    return std::count(other.begin(), other.end(), item) > 0;
  });
  return job.empty() ? "nothing" : Join(job, " ");
}

std::string Difference(const RunIdentity& stored, const RunIdentity& expected) {
  if (stored.job != expected.job) {
    return fmt::format("other options: {} where now there is {}", OnlyIn(stored.job, expected.job),
                       OnlyIn(expected.job, stored.job));
  }
  if (stored.roster.names != expected.roster.names)
    return "other nodes: " + Join(stored.roster.names);
  if (stored.reading != expected.reading) return "its dates read another way (see --dates)";
  return stored.catalogue_checksum == expected.catalogue_checksum ? "" : "another row catalogue";
}

}  // namespace

bool RunIdentity::Has(std::string_view setting) const {
  return std::find(job.begin(), job.end(), setting) != job.end();
}

void RunIdentity::Persist(Archive& archive) {
  archive.Field("run_id", run_id);
  archive.Field("job", job);
  archive.Field("catalogue_checksum", catalogue_checksum);
  archive.Field("roster", roster);
  if (archive.version() > 1) archive.Field("time_reading", reading);
}

Status SaveCheckpoint(const Path& folder, RunState& state) {
  RETURN_IF_ERROR(SaveArchive(folder / kCheckpointFile, kCheckpointFormat,
                              [&](Archive& archive) { Persist(archive, state); }));
  PruneJournal(folder / kJournalFolder, state.bookmark);
  return OkStatus();
}

StatusOr<RunState> LoadCheckpoint(const Path& folder) {
  RunState state;
  RETURN_IF_ERROR(LoadArchive(folder / kCheckpointFile, kCheckpointFormat,
                              [&](Archive& archive) { Persist(archive, state); }));
  return state;
}

Status CheckSameRun(const Path& folder, const RunIdentity& stored, const RunIdentity& expected) {
  const std::string difference = Difference(stored, expected);
  if (difference.empty()) return OkStatus();
  return InputError(
      "{} holds a run with {}. Resume it as it was, or start a new run with a new --out",
      folder.string(), difference);
}

}  // namespace fedmc::server
