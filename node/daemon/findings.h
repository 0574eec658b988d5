// What a node tells its operator once it has the model. None of it leaves the node.
#pragma once

#include <string>
#include <vector>

#include "node/model/model.h"
#include "node/screening/gross_values.h"

namespace fedmc {

struct Finding {
  std::string_view event;
  std::string message;
};

// `fitted` are the entries that `model` was solved on, screened and transformed.

// Outliers, rows with no entry and impossible fills. `gross` are the values that were set aside.
std::vector<Finding> InspectFit(const Model& model, const Table& table, const SparseColumns& fitted,
                                const std::vector<Cell>& gross);

// Signs that this node's data does not go with the others'. Here `fitted` has only the shared rows.
std::vector<Finding> CompareWithPeers(const Ids& row_ids, const SharedModel& shared,
                                      const SparseColumns& fitted);

// The same for a ranking model, whose values are each node's own affair.
std::vector<Finding> CompareInteractions(const Ids& row_ids, const SharedModel& shared,
                                         const SparseColumns& weights);

}  // namespace fedmc
