#pragma once

#include "node/model/model.h"

namespace fedmc {

// The entries of `table`, screened and transformed as a node would for `model`, whose rows it has.
// Warns of the values that it sets aside.
SparseColumns TreatNewColumns(const Model& model, const Table& table);

}  // namespace fedmc
