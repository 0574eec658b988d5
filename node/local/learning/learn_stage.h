#pragma once

#include <nlohmann/json.hpp>

#include "common/files/json_file.h"
#include "node/local/learning/stage_task.h"

namespace fedmc::node {

struct LearnedStage {
  LocalStage stage;
  Json report;  // `local` in a node's summary; see docs/log-fields.md
};

// Sends nothing and logs nothing.
StatusOr<LearnedStage> LearnStage(StageTask task);

// Also saves it in the node's `folder`, and returns its report. Fails first if it would not fit in
// memory.
StatusOr<Json> LearnAndSaveStage(StageTask task, const Path& folder);

}  // namespace fedmc::node
