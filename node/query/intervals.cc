#include "node/query/intervals.h"

#include <algorithm>
#include <cmath>

#include "common/base/log.h"
#include "node/families/families.h"
#include "node/model/hold_out.h"
#include "node/query/node_result.h"
#include "node/screening/working_entries.h"

namespace fedmc::node {
namespace {

// More would move the coverage by less than a third of a point.
constexpr uint64_t kEnoughHeldOut = 20'000;

// A deviation is the shared model's, which a stage may leave far behind.
double ShareOfErrorUnder(const LocalStage* stage) {
  return stage != nullptr ? stage->error_ratio : 1;
}

StatusOr<std::vector<Miss>> HeldOutMisses(const Path& folder, const LocalStage* stage) {
  ASSIGN_OR_RETURN(NodeResult node, LoadNode(folder, /*with_entries=*/true, /*with_stage=*/false));
  ASSIGN_OR_RETURN(std::optional<Model> earlier, LoadHoldOutModel(folder, node.model));
  std::vector<Miss> misses;
  if (!earlier) return misses;
  WorkingEntries entries(node.table, earlier->seed);
  const SparseColumns& data = entries.For(earlier->shared.treatment, kHoldOutParts);
  const Family& family = FamilyOf(*earlier);
  family.Rebuild(data, kFittedParts, *earlier);
  const SparseColumns unread;
  const std::shared_ptr<const Scorer> scorer = family.OpenScorer(ModelView::Of(*earlier, unread));
  ASSIGN_OR_RETURN(const auto uncertainty, scorer->OpenUncertainty(data, kFittedParts));
  const uint64_t step =
      std::min<uint64_t>(data.entries() / kHoldOutParts / kEnoughHeldOut, data.columns() / 1000) +
      1;

  const std::vector<uint64_t> firsts = data.InParts(kHeldOutPart).starts;
  const bool has_changes = stage != nullptr && stage->held_out_changes.size() == firsts.back();
  for (uint64_t k = 0; k < data.columns(); k += step) {
    const auto [begin, end] = data.Column(k, kHeldOutPart);
    for (uint64_t e = begin; e < end; ++e) {
      const uint32_t j = data.rows[e];
      const ColumnTraits units = earlier->UnitsAt(j, earlier->FitOf(k));
      const double change = has_changes ? stage->held_out_changes[firsts[k] + e - begin] : 0;
      const double prediction = scorer->PredictZ(j, k) + change;
      const double error = earlier->ResidualOf(j, k, data.values[e]) - change;
      const double deviation = ShareOfErrorUnder(stage) * uncertainty->Deviation(j, k);
      if (units.spread > 0 && deviation > 0 && !IsLevelRow(entries.levels(), j) &&
          node.table.notes.CensoringOf(j, k) == Censoring::kNone)
        misses.push_back({prediction, deviation, std::abs(error),
                          DepthOf(uncertainty->StepsToAnEntry(j, k)), j});
    }
  }
  return misses;
}

SparseColumns Transformed(const Predictor& predictor) {
  const Treatment& treatment = predictor.trained().shared.treatment;
  if (!treatment.log && predictor.trained().value_range.empty()) return {};
  SparseColumns data = predictor.fitted().view().WholeEntries();
  KeepWithinRange(predictor.trained(), data);
  for (double& value : data.values) value = treatment.Transform(value);
  return data;
}

}  // namespace

StatusOr<std::unique_ptr<const Intervals>> Intervals::Calibrate(const Predictor& predictor,
                                                                double level) {
  std::unique_ptr<Intervals> intervals(new Intervals(predictor));
  const SparseColumns& transformed = intervals->transformed_ = Transformed(predictor);
  ASSIGN_OR_RETURN(
      intervals->uncertainty_,
      predictor.scorer()->OpenUncertainty(
          transformed.columns() > 0 ? transformed : predictor.fitted().view().WholeEntries(),
          {0, 1}));
  std::vector<Calibration>& calibrations = intervals->calibrations_;
  intervals->coverage_.resize(predictor.trained().row_ids.size());
  std::vector<Miss> all;
  bool uncalibrated = false;
  for (size_t i = 0; i < predictor.folders().size(); ++i) {
    ASSIGN_OR_RETURN(std::vector<Miss> misses,
                     HeldOutMisses(predictor.folders()[i], predictor.stages()[i].get()));
    uncalibrated = uncalibrated || misses.empty();
    all.insert(all.end(), misses.begin(), misses.end());
    const Calibration& own = calibrations.emplace_back(level, misses);
    for (const Miss& miss : misses) {
      Coverage& of_row = intervals->coverage_[miss.row];
      ++of_row.entries;
      of_row.covered +=
          miss.error <= own.Reach(miss.prediction, miss.deviation, miss.depth) ? 1 : 0;
    }
  }
  if (uncalibrated) {
    Warn(
        "{} no held-out entries to calibrate on, so the intervals rest on the residuals of the "
        "fitted entries and on normal errors, and may be too narrow. A fit holds entries out if it "
        "has about 300 or more, and none of --lambda, --warm-start and --epsilon",
        all.empty() ? "this fit kept" : "some nodes have");
  }
  calibrations.emplace_back(level, std::move(all));
  return intervals;
}

double Intervals::Reach(const QueryRow& row, uint32_t column) const {
  const Scorer& scorer = predictor_.fitted();
  const std::vector<uint32_t>& owners = scorer.view().trained().owners;
  const size_t calibration = column < owners.size() ? owners[column] : calibrations_.size() - 1;
  const double share =
      ShareOfErrorUnder(predictor_.stages()[scorer.view().FitOf(column).owner].get());
  return calibrations_[calibration].Reach(scorer.PredictZ(row, column),
                                          share * uncertainty_->Deviation(row, column),
                                          DepthOf(uncertainty_->StepsToAnEntry(row, column)));
}

Bounds Intervals::OfFitted(const QueryRow& row, uint32_t column) const {
  const Scorer& scorer = predictor_.fitted();
  const double z = scorer.PredictZ(row, column);
  const double reach = Reach(row, column);
  return {scorer.ValueOf(z - reach, row, column), scorer.ValueOf(z + reach, row, column)};
}

Interval Intervals::At(const QueryRow& row, uint32_t column, const ValueRange& range) const {
  const auto of_fitted = [&](uint32_t k) { return OfFitted(row, k); };
  const TypedScorer* typed = predictor_.typed();
  const Bounds ends =
      typed != nullptr ? typed->IntervalOf(row, column, of_fitted) : of_fitted(column);
  return {range.Clip(ends.lowest, row.row, column), range.Clip(ends.highest, row.row, column)};
}

}  // namespace fedmc::node
