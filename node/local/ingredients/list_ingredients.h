#pragma once

#include <bitset>
#include <functional>

#include "node/lists/row_blocks.h"
#include "node/local/ingredients/list_mix.h"
#include "node/local/ingredients/row_descriptions.h"
#include "node/local/ingredients/row_similarity.h"
#include "node/model/model_view.h"

namespace fedmc::node {

// All that a list may go by of one column.
struct ColumnHistory {
  ColumnFit shared;
  ColumnFit own;  // its `b` is null if there is no own model
  ColumnEntries entries;
  ColumnEntries times;
};

using IngredientSet = std::bitset<kListIngredients>;

// Those that have a share.
IngredientSet IngredientsOf(const ListMix& mix);

// Works out the ingredients of one node's lists. Thread-safe.
class ListIngredients {
 public:
  // The node is `owner` among those of `trained`. `own` may be null. Recency is measured in
  // `period`, which is 0 if the entries have no times. Any `peers_trend` has a logarithm for each
  // row. `rough` is as in RowBlocks.
  ListIngredients(const ModelView& trained, uint32_t owner, const Model* own,
                  const RowDescriptions& descriptions, double period,
                  std::span<const double> peers_trend, bool rough);

  // Those that can tell rows apart here.
  IngredientSet Available(bool repeats) const;
  // A line for each RowCount. One that is not known is all 0.
  const Matrix& log_counts() const { return log_counts_; }
  // For each row, how many columns have taken it of late; or at all, if there are no times.
  const std::vector<double>& recent_counts() const { return recent_counts_; }

  // Hands `take` the place of each of `columns` and a line for each ListIngredient, of which only
  // the `wanted` are set. None is below 0. Each has a mean of 1 or 0 over the rows that a list may
  // have.
  void Compute(std::span<const ColumnHistory> columns, IngredientSet wanted, bool repeats,
               const std::function<void(size_t, const Matrix&)>& take) const;

  // For each of the column's entries, its share in one ingredient of `row`, other than the shared
  // score.
  std::vector<double> SharesIn(ListIngredient ingredient, const ColumnHistory& column,
                               uint32_t row) const;

 private:
  // The column's liked rows, as an ingredient counts them.
  WeighedRows RowsFor(ListIngredient ingredient, const ColumnHistory& column) const;
  // Null for one that gives those rows themselves their weights.
  const RowSimilarity* SimilarityFor(ListIngredient ingredient) const;
  void CountRows(const ModelView& trained, const std::vector<uint32_t>& columns);

  size_t rows_;
  double period_;
  RowBlocks shared_rows_;  // as this node's columns see them
  RowBlocks own_rows_;
  const Model* own_;
  RowSimilarity by_pattern_;
  RowSimilarity by_attributes_;
  RowSimilarity by_words_;
  Matrix log_counts_;
  std::vector<double> recent_counts_;
};

}  // namespace fedmc::node
