#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "server/methods/method.h"
#include "server/transport/roster.h"
#include "server/transport/scale_tracker.h"

namespace fedmc {

// What makes a run the same run.
struct RunIdentity {
  std::string run_id;
  std::vector<std::string> job;  // from DescribeJob
  uint64_t catalogue_checksum = 0;
  Roster roster;

  void Persist(Archive& archive);
};

// With the method's own state, this is all that a checkpoint holds.
struct RunState {
  RunIdentity identity;
  int rounds = 0;
  double fit_seconds = 0;
  uint64_t bytes_up = 0;
  uint64_t bytes_down = 0;
  double train_rmse = -1;  // the latest, or below 0 before any
  uint64_t log_bytes = 0;  // the length of rounds.jsonl at `rounds`
  ScaleTracker scales;
  bool finished = false;
  FitResult result;  // if finished
};

Status SaveCheckpoint(const Path& folder, RunState& state, Method& method);

// Fails, and explains the difference, if the checkpoint is not of the run that `expected`
// describes.
StatusOr<RunState> LoadCheckpoint(const Path& folder, const RunIdentity& expected, Method& method);

}  // namespace fedmc
