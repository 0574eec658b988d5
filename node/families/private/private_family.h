#pragma once

#include "node/families/values/values_family.h"

namespace fedmc::node {

// Values under differential privacy. The daemon adds the noise, and keeps the ledger.
class PrivateFamily : public ValuesFamily {
 public:
  bool Answers(const Request& request) const override;
  bool Owns(const Model& model) const override;
  StatusOr<Sums> Answer(const Request& request, const Request& as_sent,
                        Workspace& work) const override;
  void Fit(Workspace& work, Model& model) const override;
  // The noise hides far more than a few entries.
  void Forget(const SparseColumns& /*all*/, const SparseColumns& /*held_out*/,
              Model& /*model*/) const override {}
  std::vector<Finding> CompareWithPeers(Workspace& work, const Model& model) const override;
  Inspection Inspect(Workspace& work, const Model& model) const override;
  std::string_view WhyRowsAreEmpty(const Model& model) const override;
};

}  // namespace fedmc::node
