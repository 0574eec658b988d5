#pragma once

#include <vector>

#include "node/model/model.h"

namespace fedmc::node {

// What a row's loss is without the entries that are to go: it curves as `mass` usual columns do,
// and by `ridge` more.
struct RowStiffness {
  double mass = 0;
  double ridge = 0;
};

// One Newton step of each row of U, as if some entries had never been fitted. `pulls` has their
// weighted residuals. The columns of `all` stand for those of the federation.
void StepBack(const SparseColumns& all, const SparseColumns& pulls,
              const std::vector<RowStiffness>& rows, Model& model);

}  // namespace fedmc::node
