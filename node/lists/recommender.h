// Each column's best rows.
#pragma once

#include <functional>
#include <mutex>
#include <span>
#include <vector>

#include "node/lists/list_index.h"
#include "node/lists/row_blocks.h"
#include "node/lists/top_rows.h"
#include "node/model/model.h"
#include "node/model/model_view.h"
#include "node/model/scorer.h"

namespace fedmc::node {

struct RowList {
  std::vector<ScoredRow> rows;  // the best first
  // Whether a ranking model knows nothing of the column, so that these are the most popular rows.
  bool popular = false;
  // If asked for, for each of `rows`: the rows of the column's entries that weigh most in its
  // score.
  std::vector<std::vector<uint32_t>> reasons = {};
};

// Which rows a list may have.
struct ListRules {
  std::vector<bool> allowed = {};  // for each row; empty allows all
  bool repeats = false;            // those that its column has an entry in too
  bool own_rows = false;           // only those that its column's node has entries in
  // For a score of the model: single precision may choose the rows, and their scores are left so.
  bool rough = false;
};

// Thread-safe.
class Recommender {
 public:
  // Any `index` is of the same trained model, and spares a few lists most of their cost.
  explicit Recommender(std::shared_ptr<const Scorer> scorer, ListRules rules = {},
                       std::shared_ptr<const ListIndex> index = nullptr);

  // Whether the rules let that row into the column's list.
  bool MayList(uint32_t row, uint32_t column) const;

  // Hands `take` the place and the list of each of `columns` in turn, until it returns false. A
  // column may be kUnknownId only if the model is for ranking. It holds few lists at a time.
  void ForEachList(std::span<const uint32_t> columns, size_t count, int threads,
                   const std::function<bool(size_t, const RowList&)>& take) const;

  // The scores are shares of the popularity of all rows. The shared one is the federation's under a
  // ranking model, and otherwise that in the entries. The recent one is that at the column's node,
  // or at all nodes for an unknown column; without a local stage it is the shared one.
  RowList MostPopular(uint32_t column, size_t count, Popularity whose) const;

 private:
  // Some rows, with the factors that one node's columns see in them.
  struct Panel {
    std::vector<uint32_t> rows;
    RowBlocks factors;
  };

  void LayPanels() const;
  std::vector<Panel> PanelsOf(std::vector<uint32_t> rows, uint32_t owner) const;
  // In these, kUnknownId stands for all nodes.
  uint32_t NodeOf(uint32_t column) const;
  std::vector<bool> RowsOffered(uint32_t node) const;

  // Whether a ranking model has anything to go by.
  bool Knows(uint32_t column) const;
  // The entries whose rows stay out of the column's list.
  std::span<const uint32_t> HeldBy(uint32_t column) const;
  std::vector<RowList> Lists(std::span<const uint32_t> columns, size_t count, int threads) const;
  TopRows BySketch(uint32_t column, size_t count) const;
  // `columns` have one owner.
  std::vector<TopRows> ByProducts(std::span<const uint32_t> columns, size_t count) const;
  // Here the scores are final, and `columns` are of one node.
  std::vector<std::vector<ScoredRow>> ListBlock(std::span<const uint32_t> columns,
                                                size_t count) const;

  std::shared_ptr<const Scorer> scorer_;
  const ModelView& view_;
  const Model& model_;     // as trained
  bool knows_popularity_;  // whether the model has that of the federation
  ListRules rules_;
  std::shared_ptr<const ListIndex> index_;
  mutable std::once_flag has_panels_;
  mutable std::vector<Panel> shared_panels_;
  mutable std::vector<std::vector<Panel>> own_panels_;  // of the withheld rows, for each node
};

}  // namespace fedmc::node
