#pragma once

#include <functional>

#include "common/files/file.h"
#include "server/run/center_config.h"

namespace fedmc::server {

// A run in a series that cannot go on, and that a new one should take the place of.
inline Status Superseded(const Status& cause) {
  return WithReason(Reason::kSuperseded, absl::UnimplementedError(cause.message()));
}

inline Status NoModelToServe(const Path& folder) {
  return InputError("--serve-model needs a finished run, and {} holds none", folder.string());
}

// Starts or resumes the run in config.out, and hands the final model to the nodes. It calls
// `on_finished` once the model and the summary are stored.
Status RunOnce(const CenterConfig& config, const std::function<Status()>& on_finished = OkStatus);

// One run, or the next of a series. Call it before the process has other threads: it takes over
// SIGINT and SIGTERM.
Status RunCenter(CenterConfig config);

}  // namespace fedmc::server
