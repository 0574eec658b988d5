#pragma once

#include "node/input/row_features.h"
#include "node/model/model.h"

namespace fedmc::node {

// RowFeatures under a model's numbers: each part has a column for each row, or none at all.
struct RowDescriptions {
  SparseColumns attributes = {};
  SparseColumns words = {};

  static RowDescriptions Of(const RowFeatures& features, const Ids& row_ids);

  bool empty() const { return attributes.entries() + words.entries() == 0; }
  bool Describes(uint32_t row) const;
  // Whether it is whole, and suits a model of so many rows.
  bool Fits(size_t rows) const;
  void Persist(Archive& archive);
};

// For each row, what to add to its factors and then to its level: what its description foretells of
// them, as far as its entries are too few to tell. `model` is a single node's, fitted to `entries`.
Matrix ShiftsFromDescriptions(const RowDescriptions& descriptions, const Model& model,
                              const SparseColumns& entries);

}  // namespace fedmc::node
