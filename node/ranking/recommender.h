// Each column's best rows, among those that it has no entry in.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "node/model/model.h"
#include "node/ranking/top_rows.h"

namespace fedmc {

struct RowList {
  std::vector<ScoredRow> rows;  // the best first
  // Whether a ranking model knows nothing of the column, so that these are the most popular rows.
  bool popular = false;
};

// Thread-safe.
class Recommender {
 public:
  // `entries` has the rows to keep out of each column's list, unsplit. A row that `allowed` marks
  // false is in no list; empty allows all. The first two must outlive the recommender. Of a model
  // of one node, it needs only `shared` and `b`.
  Recommender(const Model& model, const SparseColumns& entries, std::vector<bool> allowed = {});

  // Hands `take` the place and the list of each of `columns` in turn, until it returns false. A
  // column may be kUnknownId only if the model is for ranking. It holds few lists at a time.
  void ForEachList(std::span<const uint32_t> columns, size_t count, int threads,
                   const std::function<bool(size_t, const RowList&)>& take) const;

  // The scores are shares of the popularity of all rows: the federation's under a ranking model,
  // and otherwise that in `entries`.
  RowList MostPopular(uint32_t column, size_t count) const;

 private:
  // Some rows, with the factors that one node's columns see in them.
  struct Panel {
    std::vector<uint32_t> rows;
    Matrix factors;
  };

  std::vector<Panel> PanelsOf(std::vector<uint32_t> rows, uint32_t column) const;
  void RankByPopularity();
  uint32_t OwnerOf(uint32_t column) const;
  bool HasEntry(uint32_t row, uint32_t column) const;
  std::vector<RowList> Lists(std::span<const uint32_t> columns, size_t count, int threads) const;
  // `columns` have one owner.
  std::vector<TopRows> ByProducts(std::span<const uint32_t> columns, size_t count) const;
  TopRows ByPredictions(uint32_t column, size_t count) const;

  const Model& model_;
  const SparseColumns& entries_;
  std::vector<bool> allowed_;
  std::vector<Panel> shared_panels_;
  std::vector<std::vector<Panel>> own_panels_;  // of the withheld rows, for each node
  std::vector<ScoredRow> popular_;              // the allowed rows, the most popular first
};

}  // namespace fedmc
