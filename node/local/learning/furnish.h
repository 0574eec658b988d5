// Fits the parts of a stage that follow from its weights.
#pragma once

#include "node/local/stage.h"
#include "node/model/scorer.h"

namespace fedmc::node {

// `shared`, a single node's scorer, under `stage`, which must outlive the result and stay as it is.
std::shared_ptr<const Scorer> UnderStage(const std::shared_ptr<const Scorer>& shared,
                                         const LocalStage& stage);

// A basis, and what Regress gives for some columns. The others' matrices are empty, or missing.
struct RegressedBasis {
  RowBasis basis = {};
  std::vector<Matrix> gains = {};
};

// Gives a stage the shifts and the coefficients that its weights call for, from the entries in the
// view of `shared`. A basis that it has already is kept, and any `gains` must be of that.
void Furnish(const std::shared_ptr<const Scorer>& shared, LocalStage& stage,
             std::span<const Matrix> gains = {});

}  // namespace fedmc::node
