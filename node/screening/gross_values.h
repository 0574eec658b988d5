// Values so far from the rest that no model is needed to tell. They would spoil the very mean and
// spread that a fit begins with. docs/preprocessing.md has the rule.
#pragma once

#include <vector>

#include "node/screening/lines.h"

namespace fedmc::node {

struct Cell {
  uint32_t row = 0;
  uint32_t column = 0;
  double value = 0;
};

// Their places in `data`, ascending.
std::vector<uint64_t> FindGrossValues(const SparseColumns& data, size_t rows);

// `entries` must be ascending.
std::vector<Cell> CellsAt(const SparseColumns& data, const std::vector<uint64_t>& entries);
SparseColumns Without(const SparseColumns& data, const std::vector<uint64_t>& entries);

}  // namespace fedmc::node
