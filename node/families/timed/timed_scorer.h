#pragma once

#include "node/families/timed/factor_path.h"
#include "node/families/values/values_scorer.h"

namespace fedmc::node {

// It answers for any time within its span, whether or not that is a row.
class TimedScorer final : public ValuesScorer {
 public:
  explicit TimedScorer(ModelView view);

  bool Reaches(double time) const override { return path_->Spans(time); }
  bool FollowsProducts() const override { return false; }
  double PredictZ(const QueryRow& row, uint32_t column) const override;
  StatusOr<std::unique_ptr<const Uncertainty>> OpenUncertainty(const SparseColumns& data,
                                                               PartRange parts) const override;

 private:
  std::shared_ptr<FactorScorer> Copy() const override {
    return std::make_shared<TimedScorer>(*this);
  }
  void Finish(const SparseColumns& treated, EntryRange range, FoldedColumn& column) const override;

  std::shared_ptr<const FactorPath> path_;
};

}  // namespace fedmc::node
