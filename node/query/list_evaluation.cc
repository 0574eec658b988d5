#include "node/query/list_evaluation.h"

#include <algorithm>

#include "common/base/process.h"
#include "node/query/queries.h"

namespace fedmc::node {
namespace {

bool IsLiked(double value, std::optional<double> liked) {
  return liked ? value >= *liked : value > 0;
}

}  // namespace

SparseColumns HitsAmong(const SparseColumns& aligned, const Recommender& recommender,
                        std::optional<double> liked) {
  SparseColumns hits = aligned.Filtered([&](size_t k, uint64_t e) {
    return IsLiked(aligned.values[e], liked) && recommender.MayList(aligned.rows[e], k);
  });
  std::ranges::fill(hits.values, 1);
  return hits;
}

StatusOr<ListEvaluation> EvaluateLists(const Predictor& predictor, const Table& truth, size_t top,
                                       const ListRules& rules, std::optional<double> liked) {
  const auto count_liked = [&](const SparseColumns& data) -> uint64_t {
    return std::ranges::count_if(data.values, [&](double value) { return IsLiked(value, liked); });
  };
  ASSIGN_OR_RETURN(const SparseColumns aligned, AlignedWith(predictor, truth));
  const Recommender recommender(predictor.scorer(), rules);
  const SparseColumns hits = HitsAmong(aligned, recommender, liked);
  const uint64_t repeated = count_liked(aligned.Filtered([&](size_t k, uint64_t e) {
    return !rules.repeats && predictor.view().EntriesOf(k).ValueAt(aligned.rows[e]);
  }));
  const uint64_t known = count_liked(aligned);
  const uint64_t all = count_liked(TotalsOf(truth));
  if (hits.entries() == 0) {
    return InputError("no list could have any of its entries: {}",
                      all == 0     ? "none is liked (see --liked)"
                      : known == 0 ? "the model knows the ids of none that is liked (see --fields)"
                      : repeated == known
                          ? "the model was fitted to all that are liked; give other entries"
                          : "none that is liked and new is among the rows on offer");
  }
  const std::vector<ListScore> scores = ScoreLists(recommender, hits, {top}, AvailableCores());
  return ListEvaluation{MeanOf(scores), scores.size(), hits.entries(),
                        all - known,    repeated,      known - repeated - hits.entries()};
}

}  // namespace fedmc::node
