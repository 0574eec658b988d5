// How much better a shared model knows the columns that it was fitted to than any others. A peer
// folds in half of a column, and predicts the rest.
#pragma once

#include <algorithm>
#include <optional>

#include "node/model/model.h"

namespace fedmc::node {

struct Membership {
  size_t columns = 0;  // that were scored, on the side that had fewer
  bool of_lists = false;
  // NDCG@10, or the RMSE in standard units.
  double member = 0;
  double stranger = 0;
  double doubt = 0;  // the standard error of Gap

  // For lists, the difference. For values, the share of a stranger's error that a member lacks; of
  // at least a hundredth, since an exact fit leaves both only rounding.
  double Gap() const {
    return of_lists ? member - stranger : (stranger - member) / std::max(stranger, 0.01);
  }
};

// In these, the entries are as Family::AdaptTrained leaves them, and in the model's shared rows.
// They give nothing if too few columns have enough.

// The strangers are the `members` themselves, each time with a few taken out of U by a Newton step.
std::optional<Membership> EstimateMembership(const Model& model, const SparseColumns& members,
                                             int threads);

// The `strangers` were kept out of the fit.
std::optional<Membership> MeasureMembership(const Model& model, const SparseColumns& members,
                                            const SparseColumns& strangers, int threads);

}  // namespace fedmc::node
