#pragma once

#include <functional>

#include "node/model/scorer.h"

namespace fedmc::node {

// A line for each of `rows`: the ingredients that a column's entries give for those cells, which
// the scorer has not seen. It is the one that RegressErrors was given, unless it `lacks_a_fold`.
using IngredientsAt = std::function<Matrix(const Scorer&, bool lacks_a_fold, uint32_t column,
                                           std::span<const uint32_t> rows)>;

// The weights with which `count` ingredients best foretell a scorer's errors, or zeros if chance
// could explain how well they do. It learns on `held_out`; and where those are few, also on folds
// of the scorer's own entries, for which the columns are solved again. Errors count up to `cap`.
StatusOr<std::vector<double>> RegressErrors(const Scorer& scorer, const SparseColumns& held_out,
                                            double cap, size_t count,
                                            const IngredientsAt& ingredients);

}  // namespace fedmc::node
