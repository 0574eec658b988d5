#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/files/catalogue.h"
#include "common/time/instants.h"
#include "methods/seam/method.h"
#include "server/resume/journal.h"
#include "server/transport/last_count.h"
#include "server/transport/roster.h"
#include "server/transport/scale_tracker.h"

namespace fedmc::server {

// What makes a run the same run.
struct RunIdentity {
  std::string run_id;
  std::vector<std::string> job;  // from DescribeJob
  uint64_t catalogue_checksum = 0;
  Roster roster;
  // How the catalogue was put in order. One that release 1.0.0 began never was.
  TimeReading reading = TimeReading::kNone;

  // Whether the job has a setting such as "--rank auto".
  bool Has(std::string_view setting) const;
  void Persist(Archive& archive);
};

// All that a checkpoint holds.
struct RunState {
  RunIdentity identity;
  int rounds = 0;
  double fit_seconds = 0;
  uint64_t bytes_up = 0;
  uint64_t bytes_down = 0;
  double train_rmse = -1;  // the latest, or below 0 before any
  uint64_t log_bytes = 0;  // the length of rounds.jsonl at `rounds`
  // The highest that the memory had room for, or 0 before that is known. It is kept, since a run
  // that resumed under another would send other requests.
  int affordable_rank = 0;
  ScaleTracker scales;
  LastCount last_count;
  std::string waiting;  // as in RoundLabel
  Bookmark bookmark;
  bool finished = false;
  // If finished. Checkpoint format 1 has no ids.
  methods::FitResult result;
  Ids row_ids;
};

// Also removes the pages of the journal that are no longer needed.
Status SaveCheckpoint(const Path& folder, RunState& state);

// Of any format version.
StatusOr<RunState> LoadCheckpoint(const Path& folder);

// Explains the difference, if `stored` is not the run that `expected` describes.
Status CheckSameRun(const Path& folder, const RunIdentity& stored, const RunIdentity& expected);

}  // namespace fedmc::server
