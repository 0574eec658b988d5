#pragma once

#include "node/model/family.h"
#include "node/model/workspace.h"

namespace fedmc::node {

// The squared error, with units, weights and a cap. The other families of values build on it.
class ValuesFamily : public Family {
 public:
  ModelKind kind() const override;
  bool Answers(const Request& request) const override;
  std::unique_ptr<ColumnObjective> ObjectiveFor(const SharedModel& model) const override;
  StatusOr<Sums> Answer(const Request& request, const Request& as_sent,
                        Workspace& work) const override;
  void Fit(Workspace& work, Model& model) const override;
  void Unfit(Model& model) const override;
  Json Review(Workspace& work, Model& model) const override;
  void Forget(const SparseColumns& all, const SparseColumns& held_out, Model& model) const override;
  std::vector<Finding> CompareWithPeers(Workspace& work, const Model& model) const override;
  Inspection Inspect(Workspace& work, const Model& model) const override;
  StatusOr<std::optional<ModelScores>> Compare(const Contest& contest) const override;
  QueryTraits traits() const override;
  Status AdaptNew(const Model& model, Table& table) const override;
  std::shared_ptr<const Scorer> OpenScorer(ModelView view) const override;
  std::string_view WhyRowsAreEmpty(const Model& model) const override;

 protected:
  // Fit, on `data`, which is unsplit, screened and transformed, and has the entries of all rows.
  virtual void FitTo(const SparseColumns& data, Kernel& kernel, Model& model) const;
  // The same on the fitted parts of `data`.
  virtual void FitReviewed(const SparseColumns& data, Workspace& work, Model& model) const;
  // The entries of `data` that the cap has held back by far: the farthest first.
  virtual std::vector<Cell> Outliers(const Model& model, const SparseColumns& data) const;
};

}  // namespace fedmc::node
