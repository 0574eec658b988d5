// A row of U leans towards the b of its columns, and a change of it towards that of the column that
// made it. So a peer may sort rows into columns by their directions.
#pragma once

#include <optional>

#include "node/model/model.h"

namespace fedmc::node {

// Of rows that each belong to one of the node's columns.
struct Sorting {
  size_t rows = 0;
  // The share whose nearest other row is of the same column, and what that would be at random. A
  // row that is its column's only one is not asked about.
  double sorted = 0;
  double chance = 0;
  // Of changes, if the model has the rows' counts: the share that those show one by one.
  std::optional<double> counted = std::nullopt;

  // How far `sorted` is on the way from chance to certainty.
  double Excess() const { return chance < 1 ? (sorted - chance) / (1 - chance) : 0; }
};

// In these, the entries are in their model's shared rows. They give nothing if there are too few
// such rows.

// Of the rarest shared rows, where the node has one entry.
std::optional<Sorting> SortRareRows(const Model& model, const SparseColumns& entries);

// Of the rows where the node has gained or lost one entry since the `earlier` model.
std::optional<Sorting> SortChanges(const Model& earlier, const SparseColumns& earlier_entries,
                                   const Model& model, const SparseColumns& entries);

}  // namespace fedmc::node
