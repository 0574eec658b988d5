// What a node knows of the rows besides their entries. docs/input.md describes the file.

#pragma once

#include "common/base/status.h"
#include "common/files/file.h"
#include "node/data/sparse_columns.h"
#include "node/input/input_options.h"
#include "node/input/table.h"

namespace fedmc::node {

// Each SparseColumns has a column for each of `row_ids`, whose `rows` number the features from 0.
// Such a column is empty, or has a length of at most 1.
struct RowFeatures {
  Ids row_ids;
  SparseColumns attributes;  // from numbers and categories
  SparseColumns words;       // from text
  // Each field's name, or its position, and what it was read as. A copy has none.
  std::vector<std::pair<std::string, std::string_view>> kinds = {};
};

// Errors and warnings name the file.
StatusOr<RowFeatures> ReadRowFeatures(const Path& path);

// The same, with a warning if few of the data's `rows` have features.
StatusOr<RowFeatures> ReadRowFeaturesFor(const Path& path, const Ids& rows);

// How many of `rows` have a line among the features.
size_t CountDescribed(const RowFeatures& features, const Ids& rows);

// A copy for another process of this release. Both readers take it as it is, and warn of nothing.
Status WriteRowFeatures(const File& file, RowFeatures& features);

}  // namespace fedmc::node
