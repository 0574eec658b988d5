#pragma once

#include "node/model/factor_scorer.h"

namespace fedmc::node {

class ValuesScorer : public FactorScorer {
 public:
  ValuesScorer(ModelView view, ObjectiveMaker objective_of)
      : FactorScorer(std::move(view)), objective_of_(objective_of) {}

  StatusOr<std::unique_ptr<const Uncertainty>> OpenUncertainty(const SparseColumns& data,
                                                               PartRange parts) const override;

 protected:
  std::shared_ptr<FactorScorer> Copy() const override {
    return std::make_shared<ValuesScorer>(*this);
  }
  StatusOr<std::vector<FoldedColumn>> Solve(const NewColumns& columns) const override;
  // Adds to a column that has been solved for on the entries of `treated` in `range`.
  virtual void Finish(const SparseColumns& /*treated*/, EntryRange /*range*/,
                      FoldedColumn& /*column*/) const {}

 private:
  ObjectiveMaker objective_of_;
};

}  // namespace fedmc::node
