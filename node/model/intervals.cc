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
// A quantile of this many errors is as trustworthy as the normal one.
constexpr double kEvenOdds = 50;

// The x within which a standard normal variable lies with the probability `level`.
double NormalMultiple(double level) {
  double low = 0;
  double high = 10;
  for (int step = 0; step < 50; ++step) {
    const double middle = (low + high) / 2;
    (std::erf(middle / std::sqrt(2.0)) < level ? low : high) = middle;
  }
  return high;
}

// `ratios` are held-out errors over their deviations.
double MultipleFor(double level, std::vector<double> ratios) {
  const double normal = NormalMultiple(level);
  if (ratios.empty()) return normal;
  const auto count = static_cast<double>(ratios.size());
  // A new error is as likely to take any place among them, so the places number one more.
  const double place = std::clamp(level * (count + 1) - 1, 0.0, count - 1);
  std::ranges::sort(ratios);
  const double found =
      std::lerp(ratios[static_cast<size_t>(place)], ratios[static_cast<size_t>(std::ceil(place))],
                place - std::floor(place));
  // Past the largest error, the normal tail says how much farther to go.
  const double stretch = std::max(normal / NormalMultiple(count / (count + 1)), 1.0);
  return std::lerp(normal, found * stretch, count / (count + kEvenOdds));
}

StatusOr<std::vector<double>> HeldOutRatios(const Path& folder) {
  ASSIGN_OR_RETURN(NodeResult node, LoadNode(folder, /*with_entries=*/true));
  ASSIGN_OR_RETURN(const std::optional<Model> earlier, LoadHoldOutModel(folder, node.model));
  std::vector<double> ratios;
  if (!earlier) return ratios;
  WorkingEntries entries(node.table, earlier->seed);
  const SparseColumns& data = entries.For(earlier->shared.treatment, kHoldOutParts);
  Posterior posterior(*earlier, data, kFittedParts);
  const uint64_t step =
      std::min<uint64_t>(data.entries() / kHoldOutParts / kEnoughHeldOut, data.columns() / 1000) +
      1;
  for (uint64_t k = 0; k < data.columns(); k += step) {
    const auto [begin, end] = data.Column(k, kHeldOutPart);
    for (uint64_t e = begin; e < end; ++e) {
      const uint32_t j = data.rows[e];
      const ColumnTraits units = earlier->UnitsAt(j, k);
      const double error = data.values[e] - units.level - units.spread * earlier->PredictZ(j, k);
      const double deviation = units.spread * posterior.Deviation(j, k);
      if (deviation > 0) ratios.push_back(std::abs(error) / deviation);
    }
  }
  return ratios;
}

SparseColumns Transformed(const Predictor& predictor) {
  const Treatment& treatment = predictor.model().shared.treatment;
  if (!treatment.log) return {};
  SparseColumns data = predictor.entries();
  for (double& value : data.values) value = treatment.Transform(value);
  return data;
}

}  // namespace

StatusOr<std::unique_ptr<Intervals>> Intervals::Calibrate(const Predictor& predictor,
                                                          double level) {
  std::vector<double> multiples;
  std::vector<double> all;
  bool uncalibrated = false;
  for (const Path& folder : predictor.folders()) {
    ASSIGN_OR_RETURN(std::vector<double> ratios, HeldOutRatios(folder));
    uncalibrated = uncalibrated || ratios.empty();
    all.insert(all.end(), ratios.begin(), ratios.end());
    multiples.push_back(MultipleFor(level, std::move(ratios)));
  }
  if (uncalibrated) {
    Warn(
        "{} no held-out entries to calibrate on, so the intervals rest on the residuals of the "
        "fitted entries and on "
        "normal errors, and may be too narrow. A fit holds entries out if it has about 300 or "
        "more, and neither --lambda nor --warm-start",
        all.empty() ? "this fit kept" : "some nodes have");
  }
  multiples.push_back(MultipleFor(level, std::move(all)));
  return std::unique_ptr<Intervals>(new Intervals(predictor, std::move(multiples)));
}

Intervals::Intervals(const Predictor& predictor, std::vector<double> multiples)
    : predictor_(predictor),
      transformed_(Transformed(predictor)),
      posterior_(predictor.model(), transformed_.columns() > 0 ? transformed_ : predictor.entries(),
                 {0, 1}),
      multiples_(std::move(multiples)) {}

Interval Intervals::At(uint32_t row, uint32_t column, const ValueRange& range) {
  const Model& model = predictor_.model();
  const size_t owner = column == kUnknownId ? SIZE_MAX : predictor_.owners()[column];
  const bool empty = predictor_.BasisOf(row, column) == Basis::kNewRow;
  const double reach = multiples_[std::min(owner, multiples_.size() - 1)] *
                       posterior_.Deviation(empty ? kUnknownId : row, column);
  const ColumnTraits units = model.UnitsAt(row, column);
  const double z = model.PredictZ(row, column);
  const auto value_of = [&](double end) {
    return range.Clip(model.shared.treatment.Restore(units.level + units.spread * end), row,
                      column);
  };
  return {value_of(z - reach), value_of(z + reach)};
}

}  // namespace fedmc
