#include "node/model/hold_out.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "common/files/run_folder.h"
#include "common/sums/spread_sums.h"
#include "common/time/timeline.h"

namespace fedmc::node {

StatusOr<std::optional<Model>> LoadHoldOutModel(const Path& folder, const Model& model) {
  if (!Exists(folder / kHoldOutModelFile)) return std::optional<Model>();
  ASSIGN_OR_RETURN(Model found, LoadModel(folder / kHoldOutModelFile));
  const bool belongs = found.run_id == model.run_id && found.row_ids == model.row_ids &&
                       found.column_ids == model.column_ids &&
                       found.shared.treatment.log == model.shared.treatment.log;
  return belongs ? std::optional(std::move(found)) : std::nullopt;
}

void ErrorTally::Add(double error, double spread) {
  const long double wide = error;
  ++entries_;
  squares_ += wide * wide;
  relative_squares_ += wide / spread * (wide / spread);
}

double ErrorTally::Rmse() const {
  return static_cast<double>(std::sqrt(squares_ / std::max<uint64_t>(entries_, 1)));
}

double ErrorTally::Error() const {
  return static_cast<double>(std::sqrt(relative_squares_ / std::max<uint64_t>(entries_, 1)));
}

OwnMeans::OwnMeans(const Model& model, const SparseColumns& data, PartRange parts)
    : model_(model), rows_(model.row_ids.size()), columns_(data.columns()) {
  all_.mean = model.shared.treatment.Restore(model.shared.shift);
  for (size_t k = 0; k < data.columns(); ++k) {
    const auto [begin, end] = data.Column(k, parts);
    for (uint64_t e = begin; e < end; ++e) {
      const double value = model.shared.treatment.Restore(data.values[e]);
      Add(value, rows_[data.rows[e]]);
      Add(value, columns_[k]);
    }
    if (begin == end) continue;
    all_.count += columns_[k].count;
    all_.mean += (columns_[k].mean - all_.mean) * (columns_[k].count / all_.count);
  }
}

void OwnMeans::Add(double value, Moments& moments) const {
  const double before = value - moments.mean;
  moments.mean += before / ++moments.count;
  const double per_scale = 1 / model_.shared.scale;
  moments.squares += before * per_scale * ((value - moments.mean) * per_scale);
}

double OwnMeans::MeanOf(const std::vector<Moments>& lines, uint32_t line) const {
  return line < lines.size() && lines[line].count > 0 ? lines[line].mean : all_.mean;
}

double OwnMeans::SpreadAt(uint32_t row, uint32_t column) const {
  const Side units = model_.shared.treatment.units;
  if (units == Side::kNone) return 1;
  const Moments& line = units == Side::kRows ? rows_[row] : columns_[column];
  if (line.count >= kFewestForConstant && line.squares > 0)
    return model_.shared.scale * std::sqrt(line.squares / (line.count - 1));
  const ColumnTraits fitted = model_.UnitsAt(row, model_.FitOf(column));
  if (fitted.spread == 0) return INFINITY;  // a constant is no test of anything
  const Treatment& treatment = model_.shared.treatment;
  return treatment.log
             ? treatment.Restore(fitted.level + fitted.spread) - treatment.Restore(fitted.level)
             : fitted.spread;
}

HeldOutErrors ScoreEntries(const Model& model, const OwnMeans& means, const SparseColumns& test) {
  HeldOutErrors errors;
  ErrorTally by_row;
  for (uint32_t k = 0; k < test.columns(); ++k) {
    for (uint64_t e = test.starts[k]; e < test.starts[k + 1]; ++e) {
      const uint32_t j = test.rows[e];
      const double spread = means.SpreadAt(j, k);
      errors.model.Add(model.Predict(j, k) - test.values[e], spread);
      errors.means.Add(means.OfColumn(k) - test.values[e], spread);
      by_row.Add(means.OfRow(j) - test.values[e], spread);
    }
  }
  errors.OfferMeans(by_row);
  return errors;
}

ErrorTally ScoreInterpolation(const Model& model, const OwnMeans& means,
                              const SparseColumns& fitted, const SparseColumns& test) {
  const std::vector<double> row_times = TimesOf(model.row_ids, model.field_order.time_reading);
  ErrorTally errors;
  for (uint32_t k = 0; k < test.columns() && !row_times.empty(); ++k) {
    const auto [begin, end] = fitted.Column(k);
    std::vector<double> times;
    for (uint64_t e = begin; e < end; ++e) times.push_back(row_times[fitted.rows[e]]);
    const std::span values(fitted.values.data() + begin, times.size());
    for (uint64_t e = test.starts[k]; e < test.starts[k + 1]; ++e) {
      const uint32_t j = test.rows[e];
      const double line =
          times.empty() ? means.OfColumn(k) : Interpolate(times, values, row_times[j]);
      errors.Add(line - test.values[e], means.SpreadAt(j, k));
    }
  }
  return errors;
}

SparseColumns RestoredParts(const Model& model, const SparseColumns& data, PartRange parts) {
  SparseColumns taken = data.InParts(parts);
  for (double& value : taken.values) value = model.shared.treatment.Restore(value);
  return taken;
}

Json DescribeErrors(const Model& model, const HeldOutErrors& errors) {
  Json stored{{"run_id", model.run_id},
              {"entries", errors.model.entries()},
              {"in_spreads", model.shared.treatment.units != Side::kNone},
              {"model_error", errors.model.Error()},
              {"means_error", errors.means.Error()}};
  if (errors.interpolation.entries() > 0)
    stored["interpolation_error"] = errors.interpolation.Error();
  return stored;
}

}  // namespace fedmc::node
