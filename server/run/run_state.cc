#include "server/run/run_state.h"

#include <algorithm>

#include "common/base/text.h"
#include "common/files/run_folder.h"

namespace fedmc {
namespace {

void PersistProgress(Archive& archive, RunState& state, Method& method) {
  archive.Field("rounds", state.rounds);
  archive.Field("fit_seconds", state.fit_seconds);
  archive.Field("bytes_up", state.bytes_up);
  archive.Field("bytes_down", state.bytes_down);
  archive.Field("train_rmse", state.train_rmse);
  archive.Field("log_bytes", state.log_bytes);
  archive.Field("scales", state.scales);
  archive.Field("finished", state.finished);
  if (state.finished) {
    archive.Field("result", state.result);
  } else {
    archive.Field("method", method);
  }
}

// The settings of `job` that `other` lacks.
std::string OnlyIn(std::vector<std::string> job, const std::vector<std::string>& other) {
  std::erase_if(job, [&](const std::string& item) {
    return std::count(other.begin(), other.end(), item) > 0;
  });
  return Join(job, " ");
}

std::string Difference(const RunIdentity& stored, const RunIdentity& expected) {
  if (stored.job != expected.job) {
    return fmt::format("other options: {} where now there is {}", OnlyIn(stored.job, expected.job),
                       OnlyIn(expected.job, stored.job));
  }
  if (stored.roster.names != expected.roster.names)
    return "other nodes: " + Join(stored.roster.names);
  return stored.catalogue_checksum == expected.catalogue_checksum ? "" : "another row catalogue";
}

}  // namespace

void RunIdentity::Persist(Archive& archive) {
  archive.Field("run_id", run_id);
  archive.Field("job", job);
  archive.Field("catalogue_checksum", catalogue_checksum);
  archive.Field("roster", roster);
}

Status SaveCheckpoint(const Path& folder, RunState& state, Method& method) {
  return SaveArchive(folder / kCheckpointFile, kCheckpointFormat, [&](Archive& archive) {
    archive.Field("identity", state.identity);
    PersistProgress(archive, state, method);
  });
}

StatusOr<RunState> LoadCheckpoint(const Path& folder, const RunIdentity& expected, Method& method) {
  RunState state;
  std::string difference;
  const Status loaded =
      LoadArchive(folder / kCheckpointFile, kCheckpointFormat, [&](Archive& archive) {
        archive.Field("identity", state.identity);
        difference = Difference(state.identity, expected);
        if (difference.empty()) PersistProgress(archive, state, method);
      });
  if (!loaded.ok())
    return InputError("{}. Restore the file, or start a new run with a new --out", Message(loaded));
  if (difference.empty()) return state;
  return InputError(
      "{} holds a run with {}. Resume it as it was, or start a new run with a new --out",
      folder.string(), difference);
}

}  // namespace fedmc
