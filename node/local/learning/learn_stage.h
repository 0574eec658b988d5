#pragma once

#include <nlohmann/json.hpp>

#include "common/files/json_file.h"
#include "node/local/learning/stage_task.h"

namespace fedmc::node {

struct LearnedStage {
  LocalStage stage;
  Json report;  // `local` in a node's summary; see docs/logs.md
};

// Sends nothing and logs nothing.
StatusOr<LearnedStage> LearnStage(StageTask task);

// Roughly the most memory that it takes, beside the task's.
double BytesToLearnStage(const Model& model, const Table& table);

}  // namespace fedmc::node
