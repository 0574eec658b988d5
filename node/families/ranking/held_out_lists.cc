#include "node/families/ranking/held_out_lists.h"

#include <algorithm>

#include "node/data/interactions.h"
#include "node/families/ranking/ranking_scorer.h"
#include "node/lists/list_scores.h"
#include "node/model/hold_out.h"
#include "node/screening/working_entries.h"

namespace fedmc::node {

void AddListScores(const SparseColumns& weights, const Request& request, Matrix b, int threads,
                   Sums& sums) {
  Model model;
  model.shared = request.model;
  model.b = std::move(b);
  std::vector<bool> shared = model.shared.withholding.Marks(model.shared.u.rows());
  shared.flip();
  const SparseColumns fitted = weights.InParts(request.split.solve);
  const SparseColumns hits =
      AffordableHits(weights, request.split.test, std::max<size_t>(request.SharedRows(), 1));
  for (const ListScore& score :
       ScoreLists(RecommenderOf(model, fitted, {.allowed = std::move(shared), .rough = true}), hits,
                  {.compared = kComparedListLength}, threads)) {
    ++kListedColumns.In(sums);
    kNdcg.In(sums) += score.ndcg;
    kComparedNdcg.In(sums) += score.compared_ndcg;
    kPopularNdcg.In(sums) += score.popular_ndcg;
  }
}

}  // namespace fedmc::node
