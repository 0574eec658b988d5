#include "node/families/timed/timed_scorer.h"

#include <cmath>
#include <numeric>

#include "common/base/random.h"
#include "node/families/timed/path_draws.h"
#include "node/families/timed/residual_smoothing.h"
#include "node/families/timed/timed_objective.h"
#include "node/families/values/prior_spread.h"

namespace fedmc::node {
namespace {

class TimedUncertainty final : public Uncertainty {
 public:
  TimedUncertainty(const Model& model, const FactorPath& path, const SparseColumns& data,
                   PartRange parts)
      : model_(model),
        timing_(model.shared.timing),
        path_(path),
        data_(data),
        parts_(parts),
        prior_(model),
        noise_(model.shared.noise * (Process(timing_.shape).Covariance(0) + 1)) {}

  double Deviation(const QueryRow& row, uint32_t column) const override {
    if (column != kUnknownId && data_.Column(column, parts_).size() == 0) column = kUnknownId;
    if (!row.known()) return prior_.Deviation(nullptr, column, noise_);
    const double time = TimeOfRow(row);
    if (column == kUnknownId) return prior_.Deviation(path_.FactorsAt(time).data(), column, noise_);
    return std::sqrt(model_.processes[column].variance *
                         model_.smoothed[column]->smoother.VarianceAt(timing_.ClockAt(time)) +
                     path_.VarianceOfFit(time, model_.b.row(column)));
  }

  double StepsToAnEntry(const QueryRow& row, uint32_t column) const override {
    if (column == kUnknownId || !row.known()) return 0;
    return model_.smoothed[column]->smoother.DistanceAt(timing_.ClockAt(TimeOfRow(row)));
  }

  DrawnTable Sample(const DrawKey& key) const override {
    DrawnTable draw = SamplePaths(model_, path_, data_, key);
    // A column with no entries has no series to follow, and its level is not known either.
    for (const uint32_t k : data_.EmptyColumns()) {
      const double normal = Random(key.Of(model_.column_ids[k], data_, k)).Normal();
      for (uint32_t j = 0; j < draw.cells.columns(); ++j)
        draw.cells(k, j) = normal * Deviation(j, k);
    }
    return draw;
  }

 private:
  double TimeOfRow(const QueryRow& row) const {
    return row.time ? *row.time : timing_.times[row.row];
  }

  const Model& model_;
  const Timing& timing_;
  const FactorPath& path_;
  const SparseColumns& data_;
  PartRange parts_;
  PriorSpread prior_;
  double noise_;
};

}  // namespace

TimedScorer::TimedScorer(ModelView view)
    : ValuesScorer(std::move(view), TimedObjectiveOf),
      path_(std::make_shared<FactorPath>(trained().shared)) {}

double TimedScorer::PredictZ(const QueryRow& row, uint32_t column) const {
  if (!row.time) return ValuesScorer::PredictZ(row, column);
  if (column == kUnknownId) return 0;
  const SharedModel& shared = trained().shared;
  const ColumnFit fit = view().FitOf(column);
  const std::vector<double> factors = path_->FactorsAt(*row.time);
  double z = std::inner_product(factors.begin(), factors.end(), fit.b, 0.0);
  if (shared.offsets) z += fit.b[shared.rank()];
  return z + fit.residuals->smoother.At(shared.timing.ClockAt(*row.time));
}

// A column that the model has keeps its process.
void TimedScorer::Finish(const SparseColumns& treated, EntryRange range,
                         FoldedColumn& column) const {
  std::optional<ResidualProcess> process;
  if (column.number != kUnknownId) process = view().ProcessOf(column.number);
  column.residuals =
      SmoothColumn(trained(), {column.b.data(), column.traits ? &*column.traits : nullptr}, treated,
                   range, process);
  column.process = process.value();
}

StatusOr<std::unique_ptr<const Uncertainty>> TimedScorer::OpenUncertainty(const SparseColumns& data,
                                                                          PartRange parts) const {
  return std::make_unique<const TimedUncertainty>(view().WholeModel(), *path_, data, parts);
}

}  // namespace fedmc::node
