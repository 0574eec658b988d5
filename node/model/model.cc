#include "node/model/model.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <numeric>

#include "common/model/level_rows.h"
#include "node/input/id_index.h"

namespace fedmc::node {
namespace {

constexpr std::array<std::pair<std::string_view, double ColumnTraits::*>, 5> kTraits{
    {{"level", &ColumnTraits::level},
     {"spread", &ColumnTraits::spread},
     {"weight", &ColumnTraits::weight},
     {"discount", &ColumnTraits::discount},
     {"surcharge", &ColumnTraits::surcharge}}};

// A field holds one trait of every column.
void PersistTraits(Archive& archive, std::vector<ColumnTraits>& traits) {
  for (const auto& [name, member] : kTraits) {
    std::vector<double> values;
    for (const ColumnTraits& column : traits) values.push_back(column.*member);
    archive.Field(name, values);
    if (!AllFinite(values)) archive.Reject(name);
    traits.resize(std::max(traits.size(), values.size()));
    for (size_t k = 0; k < values.size(); ++k) traits[k].*member = values[k];
  }
}

// Column after column, a shape and a variance.
void PersistProcesses(Archive& archive, std::vector<ResidualProcess>& fits) {
  constexpr size_t kNumbers = std::tuple_size_v<Shape> + 1;
  std::vector<double> numbers;
  for (const ResidualProcess& fit : fits) {
    numbers.insert(numbers.end(), fit.shape.begin(), fit.shape.end());
    numbers.push_back(fit.variance);
  }
  archive.Field("series_fits", numbers);
  fits.resize(numbers.size() / kNumbers);
  for (size_t k = 0; k < fits.size(); ++k) {
    std::copy_n(&numbers[k * kNumbers], fits[k].shape.size(), fits[k].shape.begin());
    fits[k].variance = numbers[(k + 1) * kNumbers - 1];
  }
}

bool IsSoundFit(const ResidualProcess& fit) {
  return IsShape(fit.shape) && std::isfinite(fit.variance) && fit.variance >= 0;
}

bool AreAscendingBelow(size_t end, const std::vector<uint32_t>& numbers) {
  return std::ranges::is_sorted(numbers) && (numbers.empty() || numbers.back() < end);
}

bool SuitsItsMixture(const Model& model) {
  const Mixture& mixture = model.shared.mixture;
  const SiteFit& site = model.sites[0];
  const size_t size = mixture.size();
  const auto is_sized = [](const Matrix& matrix, size_t rows, size_t columns) {
    return matrix.rows() == rows && matrix.columns() == columns && AllFinite(matrix.cells());
  };
  if (!AreAscendingBelow(model.row_ids.size(), site.unmeasured)) return false;
  if (mixture.empty()) return model.forecasts.empty();
  return !mixture.members.empty() && site.levels.size() == size && site.spreads.size() == size &&
         site.offset_variances.size() == size && is_sized(site.unsampled, size, size) &&
         AreAscendingBelow(model.row_ids.size(), site.flat_rows) &&
         (site.flat_rows.empty() || is_sized(site.flat_moments, site.flat_rows.size(), 2)) &&
         is_sized(site.offsets, mixture.members.rows(), size) &&
         is_sized(model.forecasts, model.b.rows(), 2 * model.row_ids.size());
}

bool IsSound(const Model& model) {
  const SharedModel& shared = model.shared;
  // Such a model keeps in its columns' traits how values become weights.
  const bool weighs = shared.facts().weighs_interactions;
  const bool has_traits =
      shared.treatment.units == Side::kColumns || shared.weighted == Side::kColumns || weighs;
  return shared.IsValid() && SuitsItsMixture(model) &&
         (!weighs || (model.b.rows() > 0 && !shared.ranking.empty())) &&
         shared.u.rows() == model.row_ids.size() && model.b.rows() == model.column_ids.size() &&
         model.b.columns() == shared.width() && AllFinite(model.b.cells()) &&
         model.traits.size() == (has_traits ? model.b.rows() : 0) &&
         (model.withheld_errors.empty() ||
          (model.withheld_errors.rows() == model.b.rows() && model.withheld_errors.columns() == 2 &&
           AllFinite(model.withheld_errors.cells()))) &&
         model.processes.size() == (shared.facts().has_timing ? model.b.rows() : 0) &&
         std::ranges::all_of(model.processes, IsSoundFit) &&
         AreAscendingBelow(shared.u.rows(), model.empty_rows) &&
         AreAscendingBelow(model.b.rows(), model.empty_columns);
}

bool AreDistinct(const Ids& ids) { return IdIndex(ids).size() == ids.size(); }

}  // namespace

void Model::Persist(Archive& archive) {
  archive.Field("run_id", run_id);
  archive.Field("method", method);
  archive.Field("row_ids", row_ids);
  archive.Field("column_ids", column_ids);
  archive.Field("shared", shared);
  archive.Field("b", b);
  archive.Field("field_order", field_order);
  if (archive.version() == 1) return;
  archive.Group("traits", [&] { PersistTraits(archive, traits); });
  archive.Field("empty_rows", empty_rows);
  archive.Field("empty_columns", empty_columns);
  archive.Field("non_negative", non_negative);
  archive.Field("seed", seed);
  archive.Field("held_out_latest", held_out_latest);
  archive.Field("withheld_errors", withheld_errors);
  PersistProcesses(archive, processes);
  archive.Field("value_range", value_range);
  if (archive.loading() || rank_limited) archive.Field("rank_limited", rank_limited);
  if (archive.loading() || !sites[0].empty()) archive.Field("site", sites[0]);
  if (archive.loading() || !shared.mixture.empty()) archive.Field("forecasts", forecasts);
  if (!value_range.empty() && !(value_range.size() == 2 && value_range[0] <= value_range[1]))
    archive.Reject("value_range");
}

void KeepWithinRange(const Model& model, SparseColumns& data) {
  if (model.value_range.empty()) return;
  for (double& value : data.values)
    value = std::clamp(value, model.value_range[0], model.value_range[1]);
}

ColumnFit Model::FitOf(uint32_t column) const {
  if (column == kUnknownId) return {};
  return {b.row(column).data(), traits.empty() ? nullptr : &traits[column],
          column < smoothed.size() ? smoothed[column].get() : nullptr,
          column < owners.size() ? owners[column] : 0,
          forecasts.empty() ? nullptr : forecasts.row(column).data()};
}

uint32_t Model::PlaceOf(uint32_t row, const ColumnFit& column) const {
  if (column.owner == 0 || shared.u.rows() == row_ids.size()) return row;
  const std::vector<uint32_t>& withheld = shared.withholding.rows;
  const auto found = std::ranges::lower_bound(withheld, row);
  if (found == withheld.end() || *found != row) return row;
  return row_ids.size() + (column.owner - 1) * withheld.size() + (found - withheld.begin());
}

ColumnTraits Model::UnitsAt(uint32_t row, const ColumnFit& column) const {
  const Treatment& treatment = shared.treatment;
  row = PlaceOf(row, column);
  if (treatment.units == Side::kRows && row != kUnknownId)
    return {treatment.row_levels[row], treatment.row_spreads[row]};
  if (treatment.units == Side::kColumns && column.traits != nullptr)
    return {column.traits->level, column.traits->spread};
  return {shared.shift, shared.scale};
}

double Model::SmoothedResidualAt(uint32_t row, const ColumnFit& column) const {
  if (column.residuals == nullptr || row == kUnknownId) return 0;
  return column.residuals->smoother.At(shared.timing.ClockAt(shared.timing.times[row]));
}

double Model::PredictZ(uint32_t row, const ColumnFit& column) const {
  const size_t rank = shared.rank();
  const double lead =
      column.forecasts != nullptr && row != kUnknownId ? column.forecasts[size_t{2} * row] : 0;
  row = PlaceOf(row, column);
  double z = 0;
  if (row != kUnknownId && column.b != nullptr) {
    const double* u = shared.u.row(row).data();
    z = std::inner_product(u, u + rank, column.b, 0.0);
  }
  if (shared.offsets && row != kUnknownId) z += shared.u(row, rank);
  if (shared.offsets && column.b != nullptr) z += column.b[rank];
  if (column.forecasts != nullptr) z += lead;
  return column.residuals == nullptr ? z : z + SmoothedResidualAt(row, column);
}

double Model::ValueOf(double z, uint32_t row, const ColumnFit& column) const {
  const ColumnTraits units = UnitsAt(row, column);
  return shared.treatment.Restore(units.level + units.spread * z);
}

double Model::ResidualOf(uint32_t row, const ColumnFit& column, double value) const {
  const ColumnTraits units = UnitsAt(row, column);
  return (value - units.level) * ReciprocalOrZero(units.spread) - PredictZ(row, column);
}

std::vector<uint32_t> EmptySharedRows(const Model& model) {
  std::vector<uint32_t> rows;
  std::ranges::set_difference(model.empty_rows, model.shared.withholding.rows,
                              std::back_inserter(rows));
  std::vector<uint32_t> categories =
      rows.empty() ? std::vector<uint32_t>() : VariablesOfLevels(model.row_ids);
  std::ranges::sort(categories);
  std::erase_if(rows, [&](uint32_t j) {
    return j >= model.row_ids.size() || std::ranges::binary_search(categories, j);
  });
  return rows;
}

void ForgetColumns(Model& model) {
  const size_t kept = model.traits.size();
  model.column_ids = NumberedIds(kept);
  model.b = Matrix(kept, model.shared.width());
  model.empty_columns.resize(kept);
  std::iota(model.empty_columns.begin(), model.empty_columns.end(), 0);
  model.withheld_errors = {};
  if (!model.shared.mixture.empty()) model.forecasts = Matrix(kept, 2 * model.row_ids.size());
  model.processes.assign(model.processes.empty() ? 0 : kept, {model.shared.timing.shape});
}

Status SaveModel(const Path& path, Model& model) {
  if (!IsSound(model)) return NumericalError("the model is not finite, so it was not saved");
  return SaveArchive(
      path,
      model.field_order.codebook.empty() && model.shared.mixture.empty() ? kPlainModelFormat
                                                                         : kModelFormat,
      [&](Archive& archive) { model.Persist(archive); }, Access::kOwnerOnly);
}

StatusOr<Model> LoadModel(const Path& path) {
  Model model;
  RETURN_IF_ERROR(
      LoadArchive(path, kModelFormat, [&](Archive& archive) { model.Persist(archive); }));
  if (!IsSound(model) || model.row_ids.empty() || !AreDistinct(model.row_ids) ||
      !AreDistinct(model.column_ids)) {
    return InputError("cannot load {}: it is damaged", path.string());
  }
  return model;
}

}  // namespace fedmc::node
