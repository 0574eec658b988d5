#pragma once

#include "node/model/model.h"

namespace fedmc::node {

// Joins the rows of the nodes of one run. They agree on the shared rows, but each node has measured
// the short ones, and fitted the withheld ones, for itself.
class JoinedRows {
 public:
  // Takes all of the `first` node's model but its columns.
  explicit JoinedRows(Model& first);

  // False if `node` comes from another run.
  bool Add(Model& node);

  // It has no columns yet. Its rows are as Model::owners describes.
  Model Finish() &&;

 private:
  bool IsOfThisRun(const Model& node) const;
  void TakeShortRows(const Model& node);
  void TakeOwnRows(Model& node);

  Model all_;  // its `field_order.dates` is what queries are expected to have
  bool has_dates_ = false;
  // Of the later nodes' withheld rows.
  size_t count_ = 0;
  std::vector<uint32_t> empty_;
  std::map<std::string, std::vector<double>> cells_;  // by field
};

}  // namespace fedmc::node
