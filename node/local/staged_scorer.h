#pragma once

#include <map>
#include <memory>
#include <mutex>

#include "node/local/ingredients/column_residuals.h"
#include "node/local/ingredients/list_ingredients.h"
#include "node/local/stage.h"
#include "node/model/flat_model.h"
#include "node/model/scorer.h"

namespace fedmc::node {

// For each node of a model. Any may be null.
using Stages = std::vector<std::shared_ptr<const LocalStage>>;

// `shared` under the stages, or itself if there is none. No column may have been folded into it.
// Lists and times need its view to have the entries.
std::shared_ptr<const Scorer> WithStages(std::shared_ptr<const Scorer> shared,
                                         const Stages& stages);

// A column that no node has is served by the first node's stage.
class StagedScorer final : public Scorer {
 public:
  StagedScorer(std::shared_ptr<const Scorer> shared, const Stages& stages);
  StagedScorer(const StagedScorer& other)
      : shared_(other.shared_),
        nodes_(other.nodes_),
        places_(other.places_),
        shared_times_(other.shared_times_),
        folded_(other.folded_) {}

  const ModelView& view() const override { return shared_->view(); }
  bool Reaches(double time) const override { return shared_->Reaches(time); }
  bool FollowsProducts() const override;
  bool Describes(uint32_t row, uint32_t column) const override;
  const ListScorer* lists() const override { return &lists_; }
  double PredictZ(const QueryRow& row, uint32_t column) const override;
  double ValueOf(double z, const QueryRow& row, uint32_t column) const override {
    return shared_->ValueOf(z, row, column);
  }
  StatusOr<std::shared_ptr<const Scorer>> FoldIn(const NewColumns& columns) const override;
  StatusOr<std::unique_ptr<const Uncertainty>> OpenUncertainty(const SparseColumns& data,
                                                               PartRange parts) const override {
    return shared_->OpenUncertainty(data, parts);
  }
  FactorPair LocalFactors() const override;

 private:
  struct LazyResiduals {
    std::once_flag made;
    ResidualsInTime residuals;
  };

  // What is made from the entries when it is first needed.
  struct Derived {
    std::once_flag has_residuals;
    std::vector<LazyResiduals> residuals;  // by place
    std::once_flag has_ingredients;
    std::optional<ListIngredients> ingredients;
    std::array<std::vector<double>, 2> boosts;  // without and with repeats
  };

  struct NodeStage {
    std::shared_ptr<const LocalStage> stage;
    std::shared_ptr<const Scorer> own = nullptr;  // its columns are numbered by their places
    double own_weight = 0;
    double weight_at_own_times = 0;
    std::optional<ByTimeScale> time_weights = std::nullopt;
    size_t columns = 0;
    std::shared_ptr<Derived> derived = std::make_shared<Derived>();
  };

  struct FoldedPart {
    uint32_t place;
    std::vector<double> coefficients = {};
    ResidualsInTime residuals = {};
  };

  class Lists final : public ListScorer {
   public:
    explicit Lists(const StagedScorer& scorer) : scorer_(scorer) {}

    bool Orders(uint32_t owner, bool repeats) const override;
    void Score(std::span<const uint32_t> columns, bool repeats,
               const std::function<void(size_t, std::span<const double>)>& take) const override;
    void Credit(uint32_t column, std::span<const uint32_t> rows, bool repeats,
                Matrix& credits) const override;
    std::vector<double> RecentCounts(uint32_t owner) const override;

   private:
    const Derived& ReadyFor(uint32_t owner) const;
    ListMix MixOf(uint32_t owner, bool repeats) const;
    ColumnHistory HistoryOf(uint32_t column) const;

    const StagedScorer& scorer_;
  };

  const NodeStage& NodeOf(uint32_t column) const { return nodes_[view().FitOf(column).owner]; }
  const FoldedPart* Folded(uint32_t column) const;
  // Among the columns of its node.
  uint32_t PlaceOf(uint32_t column) const;
  // Empty if it has none.
  std::span<const double> CoefficientsOf(uint32_t column) const;
  const ResidualsInTime& ResidualsInTimeOf(uint32_t column) const;
  // The own model's prediction less the shared one's, in the shared model's z. It is 0 where the
  // own model has nothing to say. The column's node must have one.
  double LeadOfOwnModel(const QueryRow& row, uint32_t column, double shared_z) const;
  bool OwnModelKnows(const NodeStage& node, uint32_t row) const;
  double WeightOfOwnModel(const NodeStage& node, const QueryRow& row) const;
  FactorPair FactorsOfOwnModel(uint32_t owner, const FlatModel& shared) const;
  FactorPair FactorsOfRows(uint32_t owner) const;

  std::shared_ptr<const Scorer> shared_;
  std::vector<NodeStage> nodes_;
  std::shared_ptr<const std::vector<uint32_t>> places_;  // of the trained columns
  Bounds shared_times_;
  std::map<uint32_t, std::shared_ptr<const FoldedPart>> folded_;
  Lists lists_{*this};
};

}  // namespace fedmc::node
