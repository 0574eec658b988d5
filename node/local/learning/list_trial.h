#pragma once

#include "node/local/ingredients/list_ingredients.h"
#include "node/screening/comparison.h"

namespace fedmc::node {

struct MixScore {
  double ndcg = 0;  // of the lists that are reported on
  // The same, averaged with that of the longer lists, and less the first mix's, column by column.
  ValueMoments lead = {};
};

// Tries mixes of ingredients on one node's held-out hits.
class ListTrial {
 public:
  // `blind` has not seen the `hits`, whose values are their gains. `own` may be null. All must
  // outlive this.
  ListTrial(const ModelView& blind, const Model* own, const ListIngredients& source,
            const SparseColumns& hits, bool repeats, int threads, size_t most_lists = 3000);

  // That have entries and hits, or a sample of them.
  size_t columns() const { return columns_.size(); }

  // As LikeliestMix.
  ListMix Likeliest() const;
  std::vector<MixScore> Score(const std::vector<ListMix>& mixes) const;

 private:
  // On several threads. `scores` is room for a score of each row.
  void ForEachColumn(const std::function<void(size_t, const Matrix& ingredients,
                                              std::span<double> scores)>& take) const;
  std::span<const uint32_t> HeldBy(size_t place) const;

  const ListIngredients& source_;
  const SparseColumns& hits_;
  bool repeats_;
  int threads_;
  std::vector<bool> offered_;
  std::vector<uint32_t> columns_;
  std::vector<ColumnHistory> histories_;
};

}  // namespace fedmc::node
