#pragma once

#include "node/families/values/values_family.h"

namespace fedmc::node {

// Values whose rows are times. Each column's residuals are smoothed along them.
class TimedFamily : public ValuesFamily {
 public:
  ModelKind kind() const override;
  bool Answers(const Request& request) const override;
  std::unique_ptr<ColumnObjective> ObjectiveFor(const SharedModel& model) const override;
  Matrix FactorsAt(const SharedModel& model, std::span<const double> times) const override;
  StatusOr<std::optional<ModelScores>> Compare(const Contest& contest) const override;
  // A row rests on its neighbours in time, which one step cannot follow.
  void Forget(const SparseColumns& /*all*/, const SparseColumns& /*held_out*/,
              Model& /*model*/) const override {}
  void Unfit(Model& /*model*/) const override {}
  void Inherit(const Model& earlier, Model& model) const override;
  void AdmitRows(const std::vector<uint32_t>& rows, SharedModel& shared) const override;
  QueryTraits traits() const override;
  void Rebuild(const SparseColumns& treated, PartRange parts, Model& model) const override;
  std::shared_ptr<const Scorer> OpenScorer(ModelView view) const override;

 protected:
  void FitTo(const SparseColumns& data, Kernel& kernel, Model& model) const override;
  void FitReviewed(const SparseColumns& data, Workspace& work, Model& model) const override;
  std::vector<Cell> Outliers(const Model& model, const SparseColumns& data) const override;
};

}  // namespace fedmc::node
