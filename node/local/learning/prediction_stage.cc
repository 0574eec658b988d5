#include "node/local/learning/prediction_stage.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/algebra/linear_algebra.h"
#include "node/alone/fit_alone.h"
#include "node/families/families.h"
#include "node/local/ingredients/column_residuals.h"
#include "node/local/learning/fold_regression.h"
#include "node/local/learning/furnish.h"
#include "node/local/learning/prediction_trial.h"
#include "node/local/learning/trial_models.h"

namespace fedmc::node {
namespace {

// In the units of z.
constexpr double kExactError = 1e-6;
constexpr double kCapInErrors = 4;
constexpr double kMostWeight = 1.5;
// Rare rows are seldom held out, so this mostly stands.
constexpr double kUsualWeightOfDescriptions = 0.7;
// A full fit of so few entries takes a second or so.
constexpr uint64_t kEntriesOfACheapFit = 100'000;
// From these weights on, the own model is worth a full fit to the trial's entries, and another to
// all.
constexpr double kWeightOfARival = 0.1;
constexpr double kWeightOfAPartner = 0.2;

// Returns its error, if it has one.
std::optional<double> WeighOwnModel(const StageTask& task, PredictionTrial& trial) {
  const SparseColumns& fitted = trial.fitted();
  const Weights alone{{std::string(kOwnModel)}, {1}};
  std::shared_ptr<const Model>& own = trial.stage().own;
  if (fitted.entries() > kEntriesOfACheapFit)
    own = FitOwnModel(task, fitted, task.table.times, Effort::kShort);
  if (own == nullptr || trial.WeightFor(alone, 0) >= kWeightOfARival)
    own = FitOwnModel(task, fitted, task.table.times, Effort::kFull);
  if (own == nullptr) return std::nullopt;
  const double error = trial.ErrorWith(alone);
  trial.Weigh(alone, 0, 1);
  if (!trial.stage().ChangesPredictions()) own = nullptr;
  return error;
}

std::shared_ptr<const Model> FinalOwnModel(const StageTask& task, const LocalStage& tried) {
  if (tried.of_predictions[kOwnModel] >= kWeightOfAPartner) {
    if (auto own = FitOwnModel(task, task.table.data, task.table.times, Effort::kFull)) return own;
  }
  const auto own = std::make_shared<Model>(*tried.own);
  Refit(task.table.data, task.threads, *own);
  return own;
}

// Where most cells have entries, or the rows are variables, who has which says nothing.
bool HasTellingPattern(const PredictionTrial& trial) {
  const Model& model = trial.blind();
  return model.shared.treatment.units == Side::kNone &&
         2 * trial.fitted().entries() < model.row_ids.size() * model.column_ids.size();
}

Status WeighColumnsResiduals(PredictionTrial& trial) {
  if (!HasTellingPattern(trial)) return OkStatus();
  const double cap = trial.stage().cap;
  RowBasis basis = RowBasis::Of(trial.blind(), trial.fitted(), trial.stage().descriptions);
  const auto blocks_at = [&](const Scorer& scorer, uint32_t k, std::span<const uint32_t> rows) {
    Matrix vectors(rows.size(), basis.vectors.columns());
    for (size_t i = 0; i < rows.size(); ++i)
      std::ranges::copy(basis.vectors.row(rows[i]), vectors.row(i).begin());
    return Multiply(vectors, Transpose(basis.Regress(scorer.view().EntriesOf(k).rows(),
                                                     ResidualsOf(scorer, k, cap))));
  };
  ASSIGN_OR_RETURN(
      const std::vector<double> found,
      RegressErrors(*trial.Staged(), trial.held_out(), cap, kBasisBlocks.size(), blocks_at));
  Weights weights;
  for (size_t block = 0; block < found.size(); ++block)
    weights.Add(kBasisBlocks[block], found[block]);
  trial.Weigh(weights, 1, 1, basis);
  return OkStatus();
}

Status WeighTimes(PredictionTrial& trial) {
  const double cap = trial.stage().cap;
  const auto means_at = [&](const Scorer& scorer, uint32_t k, std::span<const uint32_t> rows) {
    const ResidualsInTime residuals(scorer, k, cap);
    Matrix means(rows.size(), kTimeScales.size());
    for (size_t i = 0; i < rows.size(); ++i)
      std::ranges::copy(residuals.MeansAround(LatestTimeOf(scorer.view().TimesOf(k), rows[i])),
                        means.row(i).begin());
    return means;
  };
  ASSIGN_OR_RETURN(
      const std::vector<double> found,
      RegressErrors(*trial.Staged(), trial.held_out(), cap, kTimeScales.size(), means_at));
  Weights weights;
  for (size_t scale = 0; scale < found.size(); ++scale)
    weights.Add(kTimeScales[scale].name, found[scale]);
  trial.Weigh(weights, 1, 1);
  return OkStatus();
}

}  // namespace

StatusOr<Json> LearnPredictionStage(StageTask& task, LocalStage& stage) {
  PredictionTrial trial(task, stage);
  const double shared_error = trial.Error();
  Json report{{"entries", trial.held_out().entries()}};
  if (trial.held_out().entries() > 0 && shared_error < kExactError) return report;

  if (task.has_peers && trial.held_out().entries() > 0) {
    if (const std::optional<double> own_error = WeighOwnModel(task, trial))
      report["own_error_ratio"] = *own_error / shared_error;
  }
  trial.stage().cap = kCapInErrors * trial.Error();
  trial.Weigh({{std::string(kRowLevels)}, {1}}, 0, kMostWeight);
  if (!stage.descriptions.empty())
    trial.Weigh({{std::string(kRowDescriptions)}, {1}}, kUsualWeightOfDescriptions, kMostWeight);
  const bool follows_entries = FamilyOf(task.model).traits().follows_entries;
  if (!follows_entries && trial.held_out().entries() > 0)
    RETURN_IF_ERROR(WeighColumnsResiduals(trial));
  if (trial.stage().ChangesPredictions() && task.blind) stage.held_out_changes = trial.Changes();
  if (!follows_entries && task.table.times.entries() > 0 && trial.held_out().entries() > 0)
    RETURN_IF_ERROR(WeighTimes(trial));
  if (shared_error > 0) report["error_ratio"] = trial.Error() / shared_error;

  stage.of_predictions = trial.stage().of_predictions;
  stage.cap = trial.stage().cap;
  if (trial.stage().own != nullptr) stage.own = FinalOwnModel(task, trial.stage());
  Furnish(FamilyOf(task.model).OpenScorer(ModelView::Of(task.model, task.table.data)), stage);
  return report;
}

}  // namespace fedmc::node
