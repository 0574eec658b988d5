// Chooses the mixes of a node's lists on its held-out entries.
#pragma once

#include "node/lists/ranking_split.h"
#include "node/local/ingredients/list_mix.h"
#include "node/local/learning/stage_task.h"

namespace fedmc::node {

inline constexpr size_t kFewestLists = 10;
inline constexpr ListMix kSharedAlone{{1}};

// The scores are 0 where they were not measured.
struct ChosenMix {
  ListMix mix;
  double ndcg = 0;
  double usual_ndcg = 0;  // of the shared model, or of the own if there is none
  double own_ndcg = 0;
};

struct Mixes {
  ChosenMix of_new;  // for rows that are new to a column
  ListMix of_all;
  size_t columns = 0;  // that were scored
};

// In these, `own` was fitted to the split's `fitted`, or is null; and `stage` has its descriptions
// and its period.
Mixes LearnMixes(const StageTask& task, const Model& blind, const Model* own,
                 const RankingSplit& split, const LocalStage& stage);

// The same with no share for the shared model, as the node would learn them alone.
Mixes LearnMixesAlone(const StageTask& task, const Model& own, const RankingSplit& split,
                      const LocalStage& stage);

// For a shared model that may well be the weaker: it gets no share if those mixes are clearly
// better.
Mixes LearnMixesFromOwn(const StageTask& task, const Model& blind, const Model& own,
                        const RankingSplit& split, const LocalStage& stage);

// For a run without a blind model. A U of high rank keeps too much of the held-out entries to be
// weighed on them, so the own model stands in for it.
Mixes LearnMixesByProxy(const StageTask& task, const Model* own, const RankingSplit& split,
                        const LocalStage& stage);

// The held-out score of `shared`, if it is clearly below that of `own`.
std::optional<double> NdcgIfSpoilt(const StageTask& task, const Model& shared, const Model& own,
                                   const RankingSplit& split);

}  // namespace fedmc::node
