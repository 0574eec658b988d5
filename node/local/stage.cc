#include "node/local/stage.h"

#include <algorithm>
#include <cmath>

#include "common/files/run_folder.h"
#include "node/local/ingredients/column_residuals.h"

namespace fedmc::node {
namespace {

bool HasShape(const Matrix& matrix, size_t rows, size_t columns) {
  return matrix.rows() == rows && matrix.columns() == columns && AllFinite(matrix.cells());
}

bool Suits(const LocalStage& stage, const Model& model) {
  const size_t rows = model.row_ids.size();
  const bool has_lists = !stage.of_lists.empty() || !stage.of_repeats.empty();
  return stage.run_id == model.run_id && stage.descriptions.Fits(rows) && stage.basis.Fits(rows) &&
         (stage.row_shifts.empty() || HasShape(stage.row_shifts, rows, model.shared.rank() + 1)) &&
         (stage.basis.empty()
              ? stage.coefficients.empty()
              : HasShape(stage.coefficients, model.b.rows(), stage.basis.vectors.columns())) &&
         (!has_lists || model.shared.facts().weighs_interactions) &&
         (stage.of_predictions[kOwnTimes] == 0 || !model.shared.timing.empty()) &&
         AllFinite(std::array{stage.cap, stage.period, stage.error_ratio}) &&
         stage.error_ratio >= 0 && stage.cap >= 0 && stage.period >= 0 &&
         (stage.peers_trend.empty() || stage.peers_trend.size() == rows) &&
         AllFinite(stage.peers_trend) && AllFinite(stage.held_out_changes) &&
         AllFinite(stage.of_predictions.values) && AllFinite(stage.of_lists.values) &&
         AllFinite(stage.of_repeats.values);
}

}  // namespace

Bounds SharedTimes(const Model& model) {
  constexpr size_t kStepsThatUCarries = 2;
  const std::vector<double>& times = model.shared.timing.times;
  const auto is_own = [&](size_t j) {
    return std::ranges::binary_search(model.shared.withholding.rows, j);
  };
  size_t first = 0;
  size_t end = times.size();
  while (first < end && is_own(first)) ++first;
  while (first < end && is_own(end - 1)) --end;
  Bounds span;
  if (first > kStepsThatUCarries && first < end) span.lowest = times[first];
  if (end + kStepsThatUCarries < times.size() && first < end) span.highest = times[end - 1];
  return span;
}

bool LocalStage::FollowsTimes() const {
  return std::ranges::any_of(
      kTimeScales, [&](const TimeScale& scale) { return of_predictions[scale.name] != 0; });
}

void LocalStage::Persist(Archive& archive) {
  archive.Field("run_id", run_id);
  archive.Field("of_predictions", of_predictions);
  archive.Field("of_lists", of_lists);
  archive.Field("of_repeats", of_repeats);
  archive.Field("descriptions", descriptions);
  archive.Field("row_shifts", row_shifts);
  archive.Field("basis", basis);
  archive.Field("coefficients", coefficients);
  archive.Field("cap", cap);
  archive.Field("period", period);
  archive.Field("peers_trend", peers_trend);
  archive.Field("held_out_changes", held_out_changes);
  archive.Field("error_ratio", error_ratio);
}

Status SaveStage(const Path& folder, const Model& model, LocalStage& stage) {
  if (!Suits(stage, model)) return NumericalError("it is not finite");
  // The stage goes last: where it exists, so does its own model.
  if (stage.own != nullptr) {
    Model own = *stage.own;
    own.run_id = stage.run_id;
    RETURN_IF_ERROR(SaveModel(folder / kOwnModelFile, own));
  }
  return SaveArchive(
      folder / kStageFile, kStageFormat, [&](Archive& archive) { stage.Persist(archive); },
      Access::kOwnerOnly);
}

StatusOr<std::shared_ptr<const LocalStage>> LoadStage(const Path& folder, const Model& model,
                                                      std::shared_ptr<Model>& own) {
  const Path path = folder / kStageFile;
  if (!Exists(path)) return nullptr;
  LocalStage stage;
  RETURN_IF_ERROR(
      LoadArchive(path, kStageFormat, [&](Archive& archive) { stage.Persist(archive); }));
  const auto unsuited = [&](const char* file) {
    return InputError(
        "{} in {} does not belong with its {}; --local off uses the shared model alone", file,
        folder.string(), kModelFile);
  };
  if (!Suits(stage, model)) return unsuited(kStageFile);
  if (stage.of_predictions[kOwnModel] != 0 || stage.of_predictions[kOwnTimes] != 0 ||
      stage.of_lists[kOwnModel] != 0 || stage.of_repeats[kOwnModel] != 0) {
    if (!Exists(folder / kOwnModelFile))
      return InputError(
          "{} lacks the {} that its {} needs; --local off uses the shared model alone",
          folder.string(), kOwnModelFile, kStageFile);
    ASSIGN_OR_RETURN(Model loaded, LoadModel(folder / kOwnModelFile));
    if (loaded.run_id != model.run_id || loaded.row_ids != model.row_ids ||
        loaded.column_ids != model.column_ids ||
        loaded.shared.facts().task != model.shared.facts().task)
      return unsuited(kOwnModelFile);
    stage.own = own = std::make_shared<Model>(std::move(loaded));
  }
  return std::make_shared<const LocalStage>(std::move(stage));
}

}  // namespace fedmc::node
