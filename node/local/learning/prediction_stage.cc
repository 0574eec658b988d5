#include "node/local/learning/prediction_stage.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "common/algebra/linear_algebra.h"
#include "node/families/families.h"
#include "node/local/ingredients/column_residuals.h"
#include "node/local/learning/fold_regression.h"
#include "node/local/learning/furnish.h"
#include "node/local/learning/prediction_trial.h"
#include "node/local/learning/trial_models.h"
#include "node/screening/comparison.h"

namespace fedmc::node {
namespace {

// In the units of z.
constexpr double kExactError = 1e-6;
constexpr double kCapInErrors = 4;
// The own model is fitted once more in the end, and two searches differ by chance.
constexpr WeighingRule kOwnModelRule{.errors = 3, .least_gain = 0.02};
constexpr WeighingRule kRowLevelsRule{.most = 1.5, .least_gain = 0.005};
// Rare rows are seldom held out, so this prior mostly stands.
constexpr WeighingRule kDescriptionsRule{.prior = 0.7, .most = 1.5};
// The shared model knows nothing of those times.
constexpr WeighingRule kOwnTimesRule{.prior = 1, .errors = 3};
// For weights that a regression has found and tested already.
constexpr WeighingRule kRegressionRule{.prior = 1};
// A full fit of so few entries takes a fraction of a second. One in time has far more rounds.
constexpr uint64_t kEntriesOfACheapFit = 100'000;
constexpr uint64_t kEntriesOfACheapFitInTime = 5000;

bool HasOwnTimes(const Model& model) {
  const Bounds span = SharedTimes(model);
  return std::isfinite(span.lowest) || std::isfinite(span.highest);
}

// Whether the trial's short own fit earns enough weight, and enough of the gain that an own model
// needs, to be worth a full one.
bool IsPromising(const PredictionTrial& trial, const Weights& alone) {
  constexpr double kLeastWeight = 0.1;
  constexpr double kLeastGain = kOwnModelRule.least_gain / 4;
  const double weight = trial.WeightFor(alone, kOwnModelRule);
  return weight >= kLeastWeight &&
         trial.ErrorWith({alone.names, {weight}}) <= (1 - kLeastGain) * trial.Error();
}

// Returns its error, if it has one.
std::optional<double> WeighOwnModel(const StageTask& task, PredictionTrial& trial) {
  const SparseColumns& fitted = trial.fitted();
  const Weights alone{{std::string(kOwnModel)}, {1}};
  std::shared_ptr<const Model>& own = trial.stage().own;
  const bool has_own_times = HasOwnTimes(task.model) && HasOwnTimes(trial.blind());
  const bool is_in_order = task.model.shared.treatment.ordered;
  if (fitted.entries() > (is_in_order ? kEntriesOfACheapFitInTime : kEntriesOfACheapFit) &&
      !has_own_times)
    own = FitOwnModel(task, fitted, task.table.times, Effort::kShort);
  if (own == nullptr || IsPromising(trial, alone))
    own = FitOwnModel(task, fitted, task.table.times, Effort::kFull);
  if (own == nullptr) return std::nullopt;
  const double error = trial.ErrorWith(alone);
  if (has_own_times) trial.Weigh({{std::string(kOwnTimes)}, {1}}, kOwnTimesRule);
  trial.Weigh(alone, kOwnModelRule);
  if (!trial.stage().ChangesPredictions()) own = nullptr;
  return error;
}

// Whether the rows' mean residuals at this node exceed chance. The blind model cannot show that,
// since it has not quite settled.
bool RowsLieElsewhere(const Scorer& scorer, double cap) {
  const ModelView& view = scorer.view();
  std::vector<ValueMoments> rows(view.trained().row_ids.size());
  for (uint32_t k = 0; k < view.columns(); ++k) {
    const std::vector<double> residuals = ResidualsOf(scorer, k, cap);
    for (size_t i = 0; i < residuals.size(); ++i)
      rows[view.EntriesOf(k).rows()[i]].Add(residuals[i]);
  }
  // By chance, each row adds a term with a mean of at most 1 and a variance of at most 2.
  ValueMoments terms;
  for (const ValueMoments& row : rows) {
    if (row.squares > 0) terms.Add(row.sum * row.sum / row.squares);
  }
  return terms.sum > terms.count + 3 * std::sqrt(2 * terms.count);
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
  RegressedBasis regressed{RowBasis::Of(trial.blind(), trial.fitted(), trial.stage().descriptions),
                           std::vector<Matrix>(trial.fitted().columns())};
  const RowBasis& basis = regressed.basis;
  const auto blocks_at = [&](const Scorer& scorer, bool lacks_a_fold, uint32_t k,
                             std::span<const uint32_t> rows) {
    Matrix vectors(rows.size(), basis.vectors.columns());
    for (size_t i = 0; i < rows.size(); ++i)
      std::ranges::copy(basis.vectors.row(rows[i]), vectors.row(i).begin());
    const Matrix gains =
        basis.Regress(scorer.view().EntriesOf(k).rows(), ResidualsOf(scorer, k, cap));
    if (!lacks_a_fold) regressed.gains[k] = gains;
    return Multiply(vectors, Transpose(gains));
  };
  ASSIGN_OR_RETURN(
      const std::vector<double> found,
      RegressErrors(*trial.Staged(), trial.held_out(), cap, kBasisBlocks.size(), blocks_at));
  Weights weights;
  for (size_t block = 0; block < found.size(); ++block)
    weights.Add(kBasisBlocks[block], found[block]);
  trial.Weigh(weights, kRegressionRule, regressed);
  return OkStatus();
}

Status WeighTimes(PredictionTrial& trial) {
  const double cap = trial.stage().cap;
  const auto means_at = [&](const Scorer& scorer, bool /*lacks_a_fold*/, uint32_t k,
                            std::span<const uint32_t> rows) {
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
  trial.Weigh(weights, kRegressionRule);
  return OkStatus();
}

}  // namespace

StatusOr<Json> LearnPredictionStage(StageTask& task, LocalStage& stage) {
  PredictionTrial trial(task, stage);
  const double shared_error = trial.Error();
  Json report{{"entries", trial.held_out().entries()}};
  if (trial.held_out().entries() > 0 && shared_error < kExactError) return report;

  if ((task.has_peers || HasOwnTimes(task.model)) && trial.held_out().entries() > 0) {
    if (const std::optional<double> own_error = WeighOwnModel(task, trial))
      report["own_error_ratio"] = *own_error / shared_error;
  }
  trial.stage().cap = kCapInErrors * trial.Error();
  const std::shared_ptr<const Scorer> shared =
      FamilyOf(task.model).OpenScorer(ModelView::Of(task.model, task.table.data));
  if (RowsLieElsewhere(*shared, trial.stage().cap))
    trial.Weigh({{std::string(kRowLevels)}, {1}}, kRowLevelsRule);
  if (!stage.descriptions.empty())
    trial.Weigh({{std::string(kRowDescriptions)}, {1}}, kDescriptionsRule);
  const bool follows_entries = FamilyOf(task.model).traits().follows_entries;
  if (!follows_entries && trial.held_out().entries() > 0)
    RETURN_IF_ERROR(WeighColumnsResiduals(trial));
  if (trial.stage().ChangesPredictions() && task.blind) stage.held_out_changes = trial.Changes();
  if (shared_error > 0) stage.error_ratio = trial.Error() / shared_error;
  if (!follows_entries && task.table.times.entries() > 0 && trial.held_out().entries() > 0)
    RETURN_IF_ERROR(WeighTimes(trial));
  if (shared_error > 0) report["error_ratio"] = trial.Error() / shared_error;

  stage.of_predictions = trial.stage().of_predictions;
  stage.cap = trial.stage().cap;
  if (trial.stage().own != nullptr) {
    stage.own = FitOwnModel(task, task.table.data, task.table.times, Effort::kFull);
    if (stage.own == nullptr) stage.own = trial.stage().own;
  }
  Furnish(shared, stage);
  return report;
}

}  // namespace fedmc::node
