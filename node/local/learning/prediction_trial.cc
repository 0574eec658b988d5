#include "node/local/learning/prediction_trial.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "node/families/families.h"
#include "node/local/ingredients/column_residuals.h"
#include "node/local/learning/evidence.h"
#include "node/local/learning/trial_models.h"
#include "node/model/hold_out.h"

namespace fedmc::node {
namespace {

constexpr size_t kEnoughColumns = 1000;
// A column's errors go together. With fewer columns, as of sensors, those of one stretch of time
// do.
constexpr size_t kColumnsToGroupBy = 50;
constexpr uint64_t kBlocksOfRows = 50;

double RootMeanSquare(const std::vector<double>& errors) {
  return std::sqrt(std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.0) *
                   ReciprocalOrZero(static_cast<double>(errors.size())));
}

}  // namespace

PredictionTrial::PredictionTrial(StageTask& task, LocalStage stage) : stage_(std::move(stage)) {
  const Model& model = task.blind ? *task.blind : task.model;
  WorkingEntries entries(task.table, task.Seed());
  const SparseColumns& data = entries.For(model.shared.treatment, kHoldOutParts);
  fitted_ = RestoredParts(model, data, kFittedParts);
  held_out_ = RestoredParts(model, data, kHeldOutPart);
  if (task.blind) FamilyOf(model).Rebuild(data, kFittedParts, blind_ = model);
  entries.Release();
  if (!task.blind) blind_ = ModelWithout(task, fitted_, held_out_);
  const size_t stride =
      std::min(held_out_.entries() / kEnoughHeldOut, held_out_.columns() / kEnoughColumns) + 1;
  sample_ = held_out_.Filtered([&](size_t k, uint64_t /*entry*/) { return k % stride == 0; });
  shared_ = FamilyOf(blind_).OpenScorer(ModelView::Of(blind_, fitted_, &task.table.times));
  errors_ = ErrorsUnder(stage_, sample_);
}

std::shared_ptr<const Scorer> PredictionTrial::Staged() const {
  return UnderStage(shared_, stage_);
}

std::vector<double> PredictionTrial::ErrorsUnder(const LocalStage& stage,
                                                 const SparseColumns& cells) const {
  const std::shared_ptr<const Scorer> scorer = UnderStage(shared_, stage);
  std::vector<double> errors;
  for (uint32_t k = 0; k < cells.columns(); ++k) {
    for (uint64_t e = cells.starts[k]; e < cells.starts[k + 1]; ++e) {
      QueryRow row = cells.rows[e];
      row.when = LatestTimeOf(scorer->view().TimesOf(k), row.row);
      errors.push_back(ErrorOf(*scorer, row, k, cells.values[e]));
    }
  }
  return errors;
}

LocalStage PredictionTrial::With(const Weights& more, double multiple,
                                 const RegressedBasis& regressed) const {
  LocalStage grown = stage_;
  for (size_t i = 0; i < more.names.size(); ++i)
    grown.of_predictions.Add(more.names[i], multiple * more.values[i]);
  if (!regressed.basis.empty()) grown.basis = regressed.basis;
  // Times come last, so nothing that is fitted depends on them.
  if (!grown.FollowsTimes()) Furnish(shared_, grown, regressed.gains);
  return grown;
}

double PredictionTrial::Error() const { return RootMeanSquare(errors_); }

double PredictionTrial::ErrorWith(const Weights& more) const {
  return RootMeanSquare(ErrorsUnder(With(more, 1, {}), sample_));
}

double PredictionTrial::WeightFor(const Weights& more, const WeighingRule& rule,
                                  const RegressedBasis& regressed) const {
  const std::vector<double> after = ErrorsUnder(With(more, 1, regressed), sample_);
  const bool has_many_columns =
      sample_.columns() - sample_.EmptyColumns().size() >= kColumnsToGroupBy;
  Evidence evidence;
  const size_t rows = blind_.row_ids.size();
  for (size_t k = 0; k < sample_.columns(); ++k) {
    for (uint64_t e = sample_.starts[k]; e < sample_.starts[k + 1]; ++e) {
      const uint64_t group = has_many_columns ? k : sample_.rows[e] * kBlocksOfRows / rows;
      evidence.Add(group, errors_[e] - after[e], errors_[e]);
    }
  }
  return evidence.Weight(rule.prior, rule.errors);
}

void PredictionTrial::Weigh(const Weights& more, const WeighingRule& rule,
                            const RegressedBasis& regressed) {
  if (more.empty()) return;
  const double multiple = std::min(WeightFor(more, rule, regressed), rule.most);
  if (!(multiple > 0)) return;
  LocalStage grown = With(more, multiple, regressed);
  std::vector<double> errors = ErrorsUnder(grown, sample_);
  if (RootMeanSquare(errors) > (1 - rule.least_gain) * Error()) return;
  stage_ = std::move(grown);
  errors_ = std::move(errors);
}

std::vector<double> PredictionTrial::Changes() const {
  std::vector<double> changes = ErrorsUnder({}, held_out_);
  std::ranges::transform(changes, ErrorsUnder(stage_, held_out_), changes.begin(), std::minus());
  return changes;
}

}  // namespace fedmc::node
