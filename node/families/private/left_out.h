#pragma once

#include "node/model/hold_out.h"

namespace fedmc::node {

// The errors of a private fit, which holds nothing out. Each entry is predicted from the other
// entries of its column; U may stay, as it hardly depends on any one. `model` has a plain ridge and
// offsets, and was solved on `data`.
HeldOutErrors LeaveEachOut(const Model& model, const SparseColumns& data);

}  // namespace fedmc::node
