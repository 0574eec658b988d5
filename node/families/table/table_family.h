#pragma once

#include "node/families/values/values_family.h"

namespace fedmc::node {

// A model of values with a Mixture, for a table of records.
class TableFamily final : public ValuesFamily {
 public:
  ModelKind kind() const override { return ModelKind::kTable; }
  bool Answers(const Request& request) const override;
  StatusOr<Sums> Answer(const Request& request, const Request& as_sent,
                        Workspace& work) const override;
  void Fit(Workspace& work, Model& model) const override;
  Inspection Inspect(Workspace& work, const Model& model) const override;
  std::shared_ptr<const Scorer> OpenScorer(ModelView view) const override;

 private:
  void FitReviewed(const SparseColumns& data, Workspace& work, Model& model) const override;
};

}  // namespace fedmc::node
