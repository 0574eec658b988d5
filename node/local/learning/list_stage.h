#pragma once

#include "common/files/json_file.h"
#include "node/local/learning/stage_task.h"

namespace fedmc::node {

// Learns the stage of a ranking model, whose other fields `stage` has. Returns the held-out scores
// that the node's summary records.
Json LearnListStage(const StageTask& task, LocalStage& stage);

// Whether the stage's lists of new rows are the shared model's, but for rows that have no entries.
bool KeepsSharedLists(const LocalStage& stage);

}  // namespace fedmc::node
