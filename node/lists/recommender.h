// Each column's best rows, among those that it has no entry in.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "node/lists/top_rows.h"
#include "node/model/model.h"
#include "node/model/model_view.h"
#include "node/model/scorer.h"

namespace fedmc::node {

struct RowList {
  std::vector<ScoredRow> rows;  // the best first
  // Whether a ranking model knows nothing of the column, so that these are the most popular rows.
  bool popular = false;
};

// Thread-safe.
class Recommender {
 public:
  // A column's entries are kept out of its list. A row that `allowed` marks false is in no list;
  // empty allows all.
  explicit Recommender(std::shared_ptr<const Scorer> scorer, std::vector<bool> allowed = {});

  // Hands `take` the place and the list of each of `columns` in turn, until it returns false. A
  // column may be kUnknownId only if the model is for ranking. It holds few lists at a time.
  void ForEachList(std::span<const uint32_t> columns, size_t count, int threads,
                   const std::function<bool(size_t, const RowList&)>& take) const;

  // The scores are shares of the popularity of all rows: the federation's under a ranking model,
  // and otherwise that in the entries.
  RowList MostPopular(uint32_t column, size_t count) const;

 private:
  // Some rows, with the factors that one node's columns see in them.
  struct Panel {
    std::vector<uint32_t> rows;
    Matrix factors;
  };

  std::vector<Panel> PanelsOf(std::vector<uint32_t> rows, uint32_t owner) const;
  const std::vector<ScoredRow>& Popular() const;
  void RankByPopularity() const;
  uint32_t OwnerOf(uint32_t column) const;
  bool HasEntry(uint32_t row, uint32_t column) const;
  std::vector<RowList> Lists(std::span<const uint32_t> columns, size_t count, int threads) const;
  // `columns` have one owner.
  std::vector<TopRows> ByProducts(std::span<const uint32_t> columns, size_t count) const;
  TopRows ByPredictions(uint32_t column, size_t count) const;

  std::shared_ptr<const Scorer> scorer_;
  const ModelView& view_;
  const Model& model_;     // as trained
  bool knows_popularity_;  // whether the model has that of the federation
  std::vector<bool> allowed_;
  std::vector<Panel> shared_panels_;
  std::vector<std::vector<Panel>> own_panels_;  // of the withheld rows, for each node
  // The allowed rows, the most popular first, once they are needed.
  mutable std::once_flag ranked_by_popularity_;
  mutable std::vector<ScoredRow> popular_;
};

}  // namespace fedmc::node
