// Where the columns are few and long, as sensors are, factors can be spent on single columns. A
// peer that regresses one on U then finds more than what it has in common with the others.
#pragma once

#include <optional>

#include "node/model/model.h"

namespace fedmc::node {

// Mean shares of a column's variance.
struct OwnSignal {
  size_t columns = 0;
  double explained = 0;  // by U
  double common = 0;     // what U would explain without the column

  // The share of the rest that U holds.
  double Held() const { return common < 1 ? (explained - common) / (1 - common) : 0; }
};

// Whether the columns are such series. In both, `entries` are those in the model's shared rows.
bool HasLongColumns(const Model& model, const SparseColumns& entries);

std::optional<OwnSignal> MeasureOwnSignal(const Model& model, const SparseColumns& entries);

}  // namespace fedmc::node
