// What a value means to a ranking model: how much its entry counts.
#pragma once

#include "node/data/column_traits.h"

namespace fedmc::node {

// The level and the spread of log(1 + value), over the values above 0. Each node has its own, so
// that parties may rate or count in different ways. The spread is 0 if all are equal.
ColumnTraits MeasureInteractions(const SparseColumns& data);

// The entries above 0, with their weights as values: 1 at the level, and more above it.
SparseColumns WeighInteractions(const SparseColumns& data, const ColumnTraits& usual);

// Takes out the zeros of a table whose entries fill most of its cells, since there they only stand
// for no entry. Any other entry keeps its row out of a list, liked or not.
void DropFillingZeros(size_t rows, SparseColumns& data);

// For each of `rows` rows, the sum of its weights.
std::vector<double> PopularityOf(const SparseColumns& weights, size_t rows);

}  // namespace fedmc::node
