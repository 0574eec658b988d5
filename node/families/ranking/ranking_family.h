#pragma once

#include "node/model/family.h"
#include "node/model/workspace.h"

namespace fedmc::node {

// Lists. An entry's value is only how much it counts.
class RankingFamily : public Family {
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
  StatusOr<std::optional<ModelScores>> Compare(const Contest& contest) const override;
  QueryTraits traits() const override;
  void AdaptTrained(Table& table) const override;
  Status AdaptNew(const Model& model, Table& table) const override;
  std::shared_ptr<const Scorer> OpenScorer(ModelView view) const override;
};

}  // namespace fedmc::node
