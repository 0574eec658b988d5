#pragma once

#include "common/base/mutex.h"
#include "node/kernel/kernel.h"
#include "node/model/model.h"
#include "node/model/model_view.h"
#include "node/model/scorer.h"

namespace fedmc::node {

// What the scorers of all families share: U b, and folding in over a shared model.
class FactorScorer : public Scorer {
 public:
  explicit FactorScorer(ModelView view) : view_(std::move(view)) {}

  const ModelView& view() const final { return view_; }
  bool Reaches(double /*time*/) const override { return false; }
  bool FollowsProducts() const override { return trained().shared.treatment.units == Side::kNone; }
  double PredictZ(const QueryRow& row, uint32_t column) const override {
    return trained().PredictZ(row.row, view_.FitOf(column));
  }
  double ValueOf(double z, const QueryRow& row, uint32_t column) const override {
    return trained().ValueOf(z, row.row, view_.FitOf(column));
  }
  StatusOr<std::shared_ptr<const Scorer>> FoldIn(const NewColumns& columns) const final;

 protected:
  using MakeObjective = std::function<std::unique_ptr<ColumnObjective>()>;

  const Model& trained() const { return view_.trained(); }

  virtual std::shared_ptr<FactorScorer> Copy() const = 0;
  virtual StatusOr<std::vector<FoldedColumn>> Solve(const NewColumns& columns) const = 0;

  // Solves for `treated`, which is what the fit is to see of `columns`. The objective is made once
  // for each `key`. A new column counts as empty if it has no entry in `counted`.
  StatusOr<std::vector<FoldedColumn>> SolveTreated(const NewColumns& columns, SparseColumns treated,
                                                   const SparseColumns& counted, uint32_t key,
                                                   const MakeObjective& make) const;

 private:
  struct Solvers {
    Mutex mutex;
    std::map<uint32_t, ReadySolver> by_key ABSL_GUARDED_BY(mutex);
  };

  const ReadySolver& SolverFor(uint32_t key, const MakeObjective& make) const;

  ModelView view_;
  std::shared_ptr<Solvers> solvers_ = std::make_shared<Solvers>();  // copies share them
};

}  // namespace fedmc::node
