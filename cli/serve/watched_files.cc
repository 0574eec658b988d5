#include "cli/serve/watched_files.h"

#include <sys/stat.h>

#include "common/base/log.h"

namespace fedmc::cli {

std::string WatchedFiles::State() const {
  std::string state;
  for (const Path& path : list_()) {
    struct stat facts {};
    stat(path.c_str(), &facts);
    state += fmt::format("{} {} {} {}.{}\n", path.string(), facts.st_ino, facts.st_size,
                         facts.st_mtim.tv_sec, facts.st_mtim.tv_nsec);
  }
  return state;
}

Status WatchedFiles::Load() {
  constexpr int kMostTries = 5;
  for (int tries = 0; tries < kMostTries; ++tries) {
    tried_ = State();
    const StatusOr<Commit> commit = load_();
    since_try_ = {};
    if (State() != tried_) continue;
    RETURN_IF_ERROR(commit.status());
    (*commit)();
    in_use_ = tried_;
    return OkStatus();
  }
  return InputError("{} keeps changing while it is read", what_);
}

void WatchedFiles::Look() {
  // The cause may pass with no change of the files, as a lack of memory or of a permission does.
  constexpr double kSecondsBetweenTries = 30;
  const std::string state = State();
  const bool is_settled = std::exchange(seen_, state) == state;
  if (state == in_use_) failure_.clear();
  if (state == in_use_ || !is_settled ||
      (has_failed() && state == tried_ && since_try_.Seconds() < kSecondsBetweenTries))
    return;
  Status outcome;
  try {
    outcome = Load();
  } catch (const std::exception& error) {
    outcome = InputError("{}", error.what());
  }
  if (std::exchange(failure_, Message(outcome)) != failure_ && !outcome.ok())
    Warn("{} has changed and will not load, so the server goes on as before: {}", what_, failure_);
}

}  // namespace fedmc::cli
