#include "node/query/intervals.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "common/base/log.h"
#include "common/base/mutex.h"
#include "node/families/families.h"
#include "node/model/hold_out.h"
#include "node/model/solved_entries.h"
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

}  // namespace

// What the intervals of a trained model rest on. Thread-safe.
class Intervals::HeldOut {
 public:
  explicit HeldOut(const Predictor& trained)
      : scorer_(trained.scorer()), shared_times_(SharedTimes(trained.trained())) {
    status_ = Load(trained);
  }

  const Status& status() const { return status_; }
  const Uncertainty& uncertainty() const { return *uncertainty_; }

  // Where the node's own model answers in place of the shared one, the doubt about U says nothing.
  // The held-out errors at such times then give the deviation.
  std::optional<double> DeviationAtOwnTime(const QueryRow& row, uint32_t node) const {
    return own_times_[node].deviation > 0 && IsOwnTime(row)
               ? std::optional(own_times_[node].deviation)
               : std::nullopt;
  }

  void WarnIfMissing() const {
    const auto missing = std::ranges::count_if(misses_, &std::vector<Miss>::empty);
    if (missing == 0) return;
    Warn(
        "{} no held-out entries to calibrate on, so the intervals rest on the residuals of the "
        "fitted entries and on normal errors, and may be too narrow. A fit holds entries out if it "
        "has about 300 or more, and none of --lambda, --warm-start and --epsilon",
        missing == std::ssize(misses_) ? "this fit kept" : "some nodes have");
  }

  std::shared_ptr<const AtLevel> At(double level) const {
    constexpr size_t kMostLevels = 16;
    {
      const MutexLock lock(mutex_);
      if (const auto kept = levels_.find(level); kept != levels_.end()) return kept->second;
    }
    const auto made = std::make_shared<const AtLevel>(Make(level));
    const MutexLock lock(mutex_);
    if (levels_.size() == kMostLevels) levels_.clear();
    return levels_[level] = made;
  }

 private:
  struct OwnTimes {
    std::vector<Miss> misses;
    double deviation = 0;
  };

  bool IsOwnTime(const QueryRow& row) const {
    if (!row.known()) return false;
    const double time =
        row.time ? *row.time : scorer_->view().trained().shared.timing.times[row.row];
    return shared_times_.Clip(time) != time;
  }

  OwnTimes TakeOwnTimes(const LocalStage* stage, std::vector<Miss>& misses) const {
    constexpr ptrdiff_t kFewestMisses = 10;
    const auto is_own = [&](const Miss& miss) { return IsOwnTime(miss.row); };
    OwnTimes own;
    if (stage == nullptr || stage->of_predictions[kOwnTimes] == 0 ||
        std::ranges::count_if(misses, is_own) < kFewestMisses)
      return own;
    std::ranges::copy_if(misses, std::back_inserter(own.misses), is_own);
    std::erase_if(misses, is_own);
    for (const Miss& miss : own.misses) own.deviation = std::hypot(own.deviation, miss.error);
    own.deviation /= std::sqrt(own.misses.size());
    for (Miss& miss : own.misses) miss.deviation = own.deviation;
    if (own.deviation == 0) own.misses.clear();
    return own;
  }

  Status Load(const Predictor& trained) {
    const Model& model = trained.trained();
    const SparseColumns& entries = trained.fitted().view().WholeEntries();
    const bool is_transformed = model.shared.treatment.log || !model.value_range.empty();
    if (is_transformed) transformed_ = TransformedFor(model, entries);
    ASSIGN_OR_RETURN(uncertainty_,
                     scorer_->OpenUncertainty(is_transformed ? transformed_ : entries, {0, 1}));
    for (size_t i = 0; i < trained.folders().size(); ++i) {
      ASSIGN_OR_RETURN(misses_.emplace_back(),
                       HeldOutMisses(trained.folders()[i], trained.stages()[i].get()));
      own_times_.push_back(TakeOwnTimes(trained.stages()[i].get(), misses_.back()));
    }
    return OkStatus();
  }

  AtLevel Make(double level) const {
    AtLevel made{{}, {}, std::vector<Coverage>(scorer_->view().trained().row_ids.size())};
    std::vector<Miss> all;
    for (const std::vector<Miss>& misses : misses_) {
      all.insert(all.end(), misses.begin(), misses.end());
      const Calibration& own = made.calibrations.emplace_back(level, misses);
      for (const Miss& miss : misses) {
        Coverage& of_row = made.coverage[miss.row];
        ++of_row.entries;
        of_row.covered +=
            miss.error <= own.Reach(miss.prediction, miss.deviation, miss.depth) ? 1 : 0;
      }
    }
    made.calibrations.emplace_back(level, std::move(all));
    for (const OwnTimes& own : own_times_) made.at_own_times.emplace_back(level, own.misses);
    return made;
  }

  std::shared_ptr<const Scorer> scorer_;
  Bounds shared_times_;
  Status status_;
  SparseColumns transformed_;  // empty if the entries serve as they are
  std::unique_ptr<const Uncertainty> uncertainty_;
  std::vector<std::vector<Miss>> misses_;  // for each node
  std::vector<OwnTimes> own_times_;        // likewise
  mutable Mutex mutex_;
  mutable std::map<double, std::shared_ptr<const AtLevel>> levels_ ABSL_GUARDED_BY(mutex_);
};

StatusOr<std::unique_ptr<const Intervals>> Intervals::Calibrate(const Predictor& predictor,
                                                                double level) {
  const HeldOut& held_out =
      predictor.OfTrained([](const Predictor& trained) { return HeldOut(trained); });
  RETURN_IF_ERROR(held_out.status());
  held_out.WarnIfMissing();
  std::unique_ptr<Intervals> intervals(new Intervals(predictor));
  intervals->uncertainty_ = held_out.uncertainty().With(predictor.fitted().view());
  intervals->level_ = held_out.At(level);
  intervals->held_out_ = &held_out;
  return intervals;
}

double Intervals::Reach(const QueryRow& row, uint32_t column) const {
  const Scorer& scorer = predictor_.fitted();
  const std::vector<uint32_t>& owners = scorer.view().trained().owners;
  const size_t calibration =
      column < owners.size() ? owners[column] : level_->calibrations.size() - 1;
  const uint32_t node = scorer.view().FitOf(column).owner;
  const double z = scorer.PredictZ(row, column);
  const size_t depth = DepthOf(uncertainty_->StepsToAnEntry(row, column));
  if (const std::optional<double> own = held_out_->DeviationAtOwnTime(row, node);
      own && column < owners.size())
    return level_->at_own_times[node].Reach(z, *own, depth);
  const double share = ShareOfErrorUnder(predictor_.stages()[node].get());
  return level_->calibrations[calibration].Reach(z, share * uncertainty_->Deviation(row, column),
                                                 depth);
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
