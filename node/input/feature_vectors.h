// Turns the fields of row features into a vector for each row.
#pragma once

#include <span>

#include "node/data/sparse_columns.h"
#include "node/input/feature_kinds.h"

namespace fedmc::node {

// Of the numbers and categories. All rows share one scale, under which the longest has length 1.
SparseColumns AttributeVectors(std::span<const TypedFeature> features, size_t rows);

// TF-IDF of all the texts of a row together. Each row has length 1 before the words that no other
// row has are dropped.
SparseColumns WordVectors(std::span<const TypedFeature> features, size_t rows);

}  // namespace fedmc::node
