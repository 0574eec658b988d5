#pragma once

#include "node/lists/recommender.h"

namespace fedmc::node {

std::shared_ptr<const Scorer> OpenRankingScorer(ModelView view);

// Of a model of one node, of which it needs only `shared` and `b`. The rest is as in Recommender
// and ModelView::Of.
inline Recommender RecommenderOf(const Model& model, const SparseColumns& entries,
                                 ListRules rules) {
  return Recommender(OpenRankingScorer(ModelView::Of(model, entries)), std::move(rules));
}

}  // namespace fedmc::node
