// The models whose predictions a node weighs on its held-out entries.
#pragma once

#include "node/local/learning/stage_task.h"

namespace fedmc::node {

// The task's model as if it had seen only `fitted`, and not `held_out`. Both have the data's
// values.
Model ModelWithout(const StageTask& task, const SparseColumns& fitted,
                   const SparseColumns& held_out);

// A short fit is enough to show that the own model is far behind.
enum class Effort { kShort, kFull };

// Fitted to `entries` alone, which have those `times`. Null if they are too few for any fit.
std::shared_ptr<const Model> FitOwnModel(const StageTask& task, SparseColumns entries,
                                         const SparseColumns& times, Effort effort);

// The same with the rank and the ridges of `tried`. Another search might end in a model that its
// weights do not suit.
std::shared_ptr<const Model> FitOwnRankingLike(const StageTask& task, const Model& tried,
                                               SparseColumns entries);

}  // namespace fedmc::node
