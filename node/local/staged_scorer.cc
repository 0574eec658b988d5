#include "node/local/staged_scorer.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/base/log.h"
#include "node/families/families.h"

namespace fedmc::node {

std::shared_ptr<const Scorer> WithStages(std::shared_ptr<const Scorer> shared,
                                         const Stages& stages) {
  if (std::ranges::count(stages, nullptr) == std::ssize(stages)) return shared;
  return std::make_shared<StagedScorer>(std::move(shared), stages);
}

StagedScorer::StagedScorer(std::shared_ptr<const Scorer> shared, const Stages& stages)
    : shared_(std::move(shared)), shared_times_(SharedTimes(view().trained())) {
  for (const std::shared_ptr<const LocalStage>& stage : stages) {
    NodeStage& node =
        nodes_.emplace_back(NodeStage{stage != nullptr ? stage : std::make_shared<LocalStage>()});
    const Weights& weights = node.stage->of_predictions;
    if (const std::shared_ptr<const Model>& own = node.stage->own) {
      node.own = FamilyOf(*own).OpenScorer({own, std::make_shared<SparseColumns>()});
      node.own_weight = weights[kOwnModel];
      node.weight_at_own_times = weights[kOwnTimes];
    }
    if (!node.stage->FollowsTimes()) continue;
    std::ranges::transform(kTimeScales, node.time_weights.emplace().begin(),
                           [&](const TimeScale& scale) { return weights[scale.name]; });
  }
  std::vector<uint32_t> places;
  for (uint32_t k = 0; k < view().columns(); ++k)
    places.push_back(nodes_[view().FitOf(k).owner].columns++);
  places_ = std::make_shared<std::vector<uint32_t>>(std::move(places));
}

bool StagedScorer::FollowsProducts() const {
  return shared_->FollowsProducts() && std::ranges::none_of(nodes_, [](const NodeStage& node) {
           return node.stage->ChangesPredictions();
         });
}

bool StagedScorer::Describes(uint32_t row, uint32_t column) const {
  const LocalStage& stage = *NodeOf(column).stage;
  return stage.of_predictions[kRowDescriptions] != 0 && stage.descriptions.Describes(row);
}

const StagedScorer::FoldedPart* StagedScorer::Folded(uint32_t column) const {
  const auto found = folded_.find(column);
  return found != folded_.end() ? found->second.get() : nullptr;
}

uint32_t StagedScorer::PlaceOf(uint32_t column) const {
  if (column == kUnknownId) return kUnknownId;
  return column < places_->size() ? (*places_)[column] : Folded(column)->place;
}

std::span<const double> StagedScorer::CoefficientsOf(uint32_t column) const {
  const Matrix& trained = NodeOf(column).stage->coefficients;
  if (column == kUnknownId || trained.empty()) return {};
  const FoldedPart* folded = Folded(column);
  return folded != nullptr ? folded->coefficients : trained.row(PlaceOf(column));
}

const ResidualsInTime& StagedScorer::ResidualsInTimeOf(uint32_t column) const {
  if (const FoldedPart* folded = Folded(column)) return folded->residuals;
  const NodeStage& node = NodeOf(column);
  Derived& derived = *node.derived;
  std::call_once(derived.has_residuals,
                 [&] { derived.residuals = std::vector<LazyResiduals>(node.columns); });
  LazyResiduals& own = derived.residuals[PlaceOf(column)];
  std::call_once(own.made, [&] { own.residuals = {*this, column, node.stage->cap}; });
  return own.residuals;
}

// A model whose rows have units knows none for a row that it has not seen.
bool StagedScorer::OwnModelKnows(const NodeStage& node, uint32_t row) const {
  const Model& own = *node.stage->own;
  return own.shared.treatment.units != Side::kRows || (row != kUnknownId && !own.IsEmpty(row, {}));
}

double StagedScorer::WeightOfOwnModel(const NodeStage& node, const QueryRow& row) const {
  if (node.weight_at_own_times == 0 || !row.known()) return node.own_weight;
  const double time = row.time ? *row.time : view().trained().shared.timing.times[row.row];
  return shared_times_.Clip(time) == time ? node.own_weight : node.weight_at_own_times;
}

double StagedScorer::LeadOfOwnModel(const QueryRow& row, uint32_t column, double shared_z) const {
  const NodeStage& node = NodeOf(column);
  const ColumnTraits units = view().trained().UnitsAt(row.row, view().FitOf(column));
  if (units.spread <= 0 || !OwnModelKnows(node, row.row) ||
      (row.time && !node.own->Reaches(*row.time)))
    return 0;
  const uint32_t place = PlaceOf(column);
  const ColumnTraits own = node.stage->own->UnitsAt(row.row, node.own->view().FitOf(place));
  return (own.level - units.level + own.spread * node.own->PredictZ(row, place)) / units.spread -
         shared_z;
}

double StagedScorer::PredictZ(const QueryRow& row, uint32_t column) const {
  double z = shared_->PredictZ(row, column);
  // The weights were learned on gaps, and a limit says more than they can.
  if (view().CensoringOf(row.row, column) != Censoring::kNone) return z;
  const ColumnFit fit = view().FitOf(column);
  const NodeStage& node = nodes_[fit.owner];
  const LocalStage& stage = *node.stage;
  if (const double weight = WeightOfOwnModel(node, row); weight != 0)
    z += weight * LeadOfOwnModel(row, column, z);
  if (row.row != kUnknownId && !stage.row_shifts.empty()) {
    const std::span<const double> shifts = stage.row_shifts.row(row.row);
    z += shifts.back();
    if (fit.b != nullptr) z += std::inner_product(shifts.begin(), shifts.end() - 1, fit.b, 0.0);
  }
  if (row.row != kUnknownId && !stage.basis.empty()) {
    const std::span<const double> coefficients = CoefficientsOf(column);
    z += std::inner_product(coefficients.begin(), coefficients.end(),
                            stage.basis.vectors.row(row.row).begin(), 0.0);
  }
  if (node.time_weights && column != kUnknownId && !std::isnan(row.when)) {
    const ByTimeScale means = ResidualsInTimeOf(column).MeansAround(row.when);
    z += std::inner_product(means.begin(), means.end(), node.time_weights->begin(), 0.0);
  }
  return z;
}

StatusOr<std::shared_ptr<const Scorer>> StagedScorer::FoldIn(const NewColumns& columns) const {
  const auto grown = std::make_shared<StagedScorer>(*this);
  ASSIGN_OR_RETURN(grown->shared_, shared_->FoldIn(columns));
  if (columns.ids.empty()) return grown;
  NodeStage& node = grown->nodes_[view().FitOf(columns.numbers[0]).owner];
  const LocalStage& stage = *node.stage;
  if (node.own != nullptr) {
    NewColumns in_places = columns;
    for (uint32_t& number : in_places.numbers) number = PlaceOf(number);
    const GatheredWarnings said_by_the_shared_model;
    ASSIGN_OR_RETURN(node.own, node.own->FoldIn(in_places));
  }
  auto next = static_cast<uint32_t>(view().columns());
  for (const uint32_t known : columns.numbers) {
    const uint32_t column = known != kUnknownId ? known : next++;
    const auto part = std::make_shared<FoldedPart>(
        FoldedPart{known != kUnknownId ? PlaceOf(known) : static_cast<uint32_t>(node.columns++)});
    grown->folded_[column] = part;
    // Each step takes the residuals that the steps before it leave.
    if (!stage.basis.empty())
      part->coefficients =
          RowBasis::Coefficients(stage.basis.Regress(grown->view().EntriesOf(column).rows(),
                                                     ResidualsOf(*grown, column, stage.cap)),
                                 stage.of_predictions);
    if (node.time_weights) part->residuals = {*grown, column, stage.cap};
  }
  return grown;
}

}  // namespace fedmc::node
