#pragma once

#include "common/files/json_file.h"
#include "node/local/learning/stage_task.h"

namespace fedmc::node {

// Learns the stage of a model of values, whose other fields `stage` has. Returns the held-out
// errors that the node's summary records.
StatusOr<Json> LearnPredictionStage(StageTask& task, LocalStage& stage);

}  // namespace fedmc::node
