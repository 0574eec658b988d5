// What a node finds in a model of values.
#pragma once

#include <string>
#include <vector>

#include "node/model/family.h"
#include "node/model/model.h"
#include "node/screening/gross_values.h"

namespace fedmc::node {

// `fitted` are the entries that `model` was solved on, screened and transformed.

// Of cells with the sizes of their residuals.
std::vector<Cell> FarthestFirst(std::vector<std::pair<double, Cell>> far);

// Those that the cap held back by far, and that stand out in their own variable too.
std::vector<Cell> CappedOutliers(const Model& model, const SparseColumns& data);

// The values that `entries` has set aside, the `far` ones, rows with no entry and impossible fills.
std::vector<Finding> InspectFit(const Family& family, const Model& model,
                                const WorkingEntries& entries, const SparseColumns& fitted,
                                const std::vector<Cell>& far);

// Signs that this node's data does not go with the others'. Here `fitted` has only the shared rows.
std::vector<Finding> CompareValuesWithPeers(const Ids& row_ids, const SharedModel& shared,
                                            const SparseColumns& fitted);

}  // namespace fedmc::node
