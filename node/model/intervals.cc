#include "node/model/intervals.h"

#include <algorithm>
#include <cmath>

#include "common/base/log.h"
#include "node/model/hold_out.h"
#include "node/screening/working_entries.h"

namespace fedmc {
namespace {

// More would move the coverage by less than a third of a point.
constexpr uint64_t kEnoughHeldOut = 20'000;

size_t DepthAt(const Model& model, uint32_t row, uint32_t column) {
  if (column >= model.series.size() || row == kUnknownId) return 0;
  const double clock = model.shared.timing.ClockAt(model.TimeOfRow(row));
  return DepthOf(model.series[column]->smoothed.DistanceAt(clock));
}

StatusOr<std::vector<Miss>> HeldOutMisses(const Path& folder) {
  ASSIGN_OR_RETURN(NodeResult node, LoadNode(folder, /*with_entries=*/true));
  ASSIGN_OR_RETURN(std::optional<Model> earlier, LoadHoldOutModel(folder, node.model));
  std::vector<Miss> misses;
  if (!earlier) return misses;
  WorkingEntries entries(node.table, earlier->seed);
  const SparseColumns& data = entries.For(earlier->shared.treatment, kHoldOutParts);
  if (earlier->shared.IsTimed()) AddSeries(data.InParts(kFittedParts), *earlier);
  Posterior posterior(*earlier, data, kFittedParts);
  const uint64_t step =
      std::min<uint64_t>(data.entries() / kHoldOutParts / kEnoughHeldOut, data.columns() / 1000) +
      1;
  for (uint64_t k = 0; k < data.columns(); k += step) {
    const auto [begin, end] = data.Column(k, kHeldOutPart);
    for (uint64_t e = begin; e < end; ++e) {
      const uint32_t j = data.rows[e];
      const ColumnTraits units = earlier->UnitsAt(j, k);
      const double prediction = earlier->PredictZ(j, k);
      const double error = earlier->ResidualOf(j, k, data.values[e]);
      const double deviation = posterior.Deviation(j, k);
      if (units.spread > 0 && deviation > 0)
        misses.push_back({prediction, deviation, std::abs(error), DepthAt(*earlier, j, k)});
    }
  }
  return misses;
}

SparseColumns Transformed(const Predictor& predictor) {
  const Treatment& treatment = predictor.model().shared.treatment;
  if (!treatment.log && predictor.model().value_range.empty()) return {};
  SparseColumns data = predictor.entries();
  KeepWithinRange(predictor.model(), data);
  for (double& value : data.values) value = treatment.Transform(value);
  return data;
}

}  // namespace

StatusOr<std::unique_ptr<Intervals>> Intervals::Calibrate(const Predictor& predictor,
                                                          double level) {
  if (predictor.model().shared.IsRanking())
    return InputError("--interval needs a model of values; a ranking model has only scores");
  std::vector<Calibration> calibrations;
  std::vector<Miss> all;
  bool uncalibrated = false;
  for (const Path& folder : predictor.folders()) {
    ASSIGN_OR_RETURN(std::vector<Miss> misses, HeldOutMisses(folder));
    uncalibrated = uncalibrated || misses.empty();
    all.insert(all.end(), misses.begin(), misses.end());
    calibrations.emplace_back(level, std::move(misses));
  }
  if (uncalibrated) {
    Warn(
        "{} no held-out entries to calibrate on, so the intervals rest on the residuals of the "
        "fitted entries and on "
        "normal errors, and may be too narrow. A fit holds entries out if it has about 300 or "
        "more, and none of --lambda, --warm-start and --epsilon",
        all.empty() ? "this fit kept" : "some nodes have");
  }
  calibrations.emplace_back(level, std::move(all));
  return std::unique_ptr<Intervals>(new Intervals(predictor, std::move(calibrations)));
}

Intervals::Intervals(const Predictor& predictor, std::vector<Calibration> calibrations)
    : predictor_(predictor),
      transformed_(Transformed(predictor)),
      posterior_(predictor.model(), transformed_.columns() > 0 ? transformed_ : predictor.entries(),
                 {0, 1}),
      calibrations_(std::move(calibrations)) {}

Interval Intervals::At(uint32_t row, uint32_t column, const ValueRange& range) {
  const Model& model = predictor_.model();
  const size_t owner = column == kUnknownId ? SIZE_MAX : predictor_.owners()[column];
  const ColumnTraits units = model.UnitsAt(row, column);
  const double z = model.PredictZ(row, column);
  const double reach = calibrations_[std::min(owner, calibrations_.size() - 1)].Reach(
      z, posterior_.Deviation(row, column), DepthAt(model, row, column));
  const auto value_of = [&](double end) {
    return range.Clip(model.shared.treatment.Restore(units.level + units.spread * end), row,
                      column);
  };
  return {value_of(z - reach), value_of(z + reach)};
}

}  // namespace fedmc
