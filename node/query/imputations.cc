#include "node/query/imputations.h"

#include "common/base/log.h"
#include "common/base/random.h"

namespace fedmc::node {
namespace {

// Errors are stretched to agree with the intervals of this level.
constexpr double kCalibratedLevel = 0.95;
constexpr double kNormalReach = 1.959964;

// Answers with one draw's z. An infinite one marks a level as chosen, or as not.
class DrawnScorer final : public Scorer {
 public:
  DrawnScorer(Predictor predictor, Matrix cells)
      : predictor_(std::move(predictor)), cells_(std::move(cells)) {}

  const ModelView& view() const override { return predictor_.fitted().view(); }
  bool Reaches(double /*time*/) const override { return false; }
  bool FollowsProducts() const override { return false; }
  double PredictZ(const QueryRow& row, uint32_t column) const override {
    return column < cells_.rows() && row.row < cells_.columns()
               ? cells_(column, row.row)
               : predictor_.fitted().PredictZ(row, column);
  }
  double ValueOf(double z, const QueryRow& row, uint32_t column) const override {
    return std::isinf(z) ? (z > 0 ? 1 : 0) : predictor_.fitted().ValueOf(z, row, column);
  }
  StatusOr<std::shared_ptr<const Scorer>> FoldIn(const NewColumns& /*columns*/) const override {
    return InputError("a drawn table takes no new entries");
  }
  StatusOr<std::unique_ptr<const Uncertainty>> OpenUncertainty(const SparseColumns& /*data*/,
                                                               PartRange /*parts*/) const override {
    return InputError("a drawn table has no intervals");
  }

 private:
  Predictor predictor_;
  Matrix cells_;
};

}  // namespace

Options DrawFlags(DrawOptions* options) {
  constexpr int kMostDraws = 10'000;
  return {
      IntegerOption("draws", "M",
                    "Print M multiple imputations, in mice's long form: .imp, .id and the fields",
                    1, kMostDraws, &options->draws),
      SeedOption("With --draws: their seed, which all sites of a study should share (default 1)",
                 &options->seed)};
}

StatusOr<Imputations> Imputations::Open(const Predictor& predictor, uint64_t seed) {
  if (predictor.family().traits().is_judged_by_lists)
    return InputError("--draws needs a model of values, and this one only ranks");
  // A mixture's draws are not calibrated, so what that lacks is of no concern.
  std::optional<GatheredWarnings> unheard;
  if (!predictor.trained().shared.mixture.empty()) unheard.emplace();
  ASSIGN_OR_RETURN(std::shared_ptr<const Intervals> intervals,
                   Intervals::Calibrate(predictor, kCalibratedLevel));
  return Imputations(predictor, std::move(intervals), seed);
}

Predictor Imputations::Numbered(int number) const {
  const DrawKey key{seed_, static_cast<uint32_t>(number)};
  const Scorer& fitted = predictor_.fitted();
  const Uncertainty& uncertainty = intervals_->uncertainty();
  DrawnTable draw = uncertainty.Sample(key);
  draw.of_values.resize(draw.cells.columns());
  for (uint32_t k = 0; k < draw.cells.rows(); ++k) {
    for (uint32_t j = 0; j < draw.cells.columns(); ++j) {
      if (draw.of_values[j] || (fitted.view().EntriesOf(k).ValueAt(j) &&
                                fitted.view().CensoringOf(j, k) == Censoring::kNone))
        continue;
      const double stretch =
          intervals_->Reach(j, k) / kNormalReach * ReciprocalOrZero(uncertainty.Deviation(j, k));
      draw.cells(k, j) = fitted.PredictZ(j, k) + stretch * draw.cells(k, j);
    }
  }
  for (uint32_t k = 0; k < predictor_.view().columns() && predictor_.typed() != nullptr; ++k)
    SampleLevels(key, k, draw);
  return predictor_.Over(std::make_shared<DrawnScorer>(predictor_, std::move(draw.cells)));
}

// A mixture has chosen among the levels that it has. Any other keeps its predicted probability.
void Imputations::SampleLevels(const DrawKey& key, uint32_t column, DrawnTable& draw) const {
  const TypedScorer& typed = *predictor_.typed();
  const Scorer& fitted = typed.fitted();
  const ColumnEntries entries = typed.view().EntriesOf(column);
  std::optional<Random> random;
  for (uint32_t j = 0;
       j < draw.cells.columns() && typed.view().trained().field_order.codebook.side == Side::kRows;
       ++j) {
    const std::span<const LevelCoding::Level> levels = typed.LevelsAt(j, column);
    if (levels.empty() || entries.ValueAt(j)) continue;
    if (!random)
      random.emplace(key.Of(typed.view().IdOf(column), entries.data, entries.column) + 1);
    const std::vector<double> probabilities = typed.ProbabilitiesAt(j, column);
    size_t chosen = random->Index(probabilities);
    const bool is_shared = draw.of_values[levels[chosen].row];
    for (size_t i = 0; i < levels.size() && is_shared; ++i) {
      const uint32_t row = levels[i].row;
      if (draw.of_values[row] && !std::isnan(levels[i].code) &&
          fitted.ValueOf(draw.cells(column, row), row, column) > 0.5)
        chosen = i;
    }
    for (size_t i = 0; i < levels.size(); ++i)
      draw.cells(column, levels[i].row) = i == chosen ? INFINITY : -INFINITY;
  }
}

}  // namespace fedmc::node
