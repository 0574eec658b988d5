#pragma once

#include "node/model/model.h"

namespace fedmc::node {

// `model` with about the U that the federation would have found without the ascending `columns`.
// It has been solved for `entries`, which are some of the federation's columns.
Model Unlearned(const std::vector<uint32_t>& columns, const SparseColumns& entries, Model model);

}  // namespace fedmc::node
