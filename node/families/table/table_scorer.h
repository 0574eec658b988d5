#pragma once

#include "node/families/values/values_scorer.h"

namespace fedmc::node {

// U b and the model's forecasts. A new record gets its own, with the person's earlier visits.
class TableScorer final : public ValuesScorer {
 public:
  explicit TableScorer(ModelView view);

  bool FollowsProducts() const override { return false; }
  StatusOr<std::unique_ptr<const Uncertainty>> OpenUncertainty(const SparseColumns& data,
                                                               PartRange parts) const override;

 private:
  std::shared_ptr<FactorScorer> Copy() const override {
    return std::make_shared<TableScorer>(*this);
  }
  StatusOr<std::vector<FoldedColumn>> Solve(const NewColumns& columns) const override;
  // Appends the other records that the people of `columns` have at the node `owner`.
  void AddOtherVisits(const NewColumns& columns, uint32_t owner, SparseColumns& data,
                      RecordNotes& notes) const;
};

}  // namespace fedmc::node
