#include "node/families/timed/timed_scorer.h"

#include <cmath>
#include <numeric>

#include "common/base/random.h"
#include "node/families/timed/path_draws.h"
#include "node/families/timed/residual_smoothing.h"
#include "node/families/timed/timed_objective.h"
#include "node/families/values/prior_spread.h"
#include "node/model/solved_entries.h"

namespace fedmc::node {
namespace {

class TimedUncertainty final : public Uncertainty {
 public:
  TimedUncertainty(SolvedEntries entries, const FactorPath& path, PriorSpread prior)
      : entries_(std::move(entries)),
        view_(entries_.view()),
        shared_(view_.trained().shared),
        timing_(shared_.timing),
        path_(path),
        prior_(std::move(prior)),
        noise_(shared_.noise * (Process(timing_.shape).Covariance(0) + 1)) {}

  std::unique_ptr<const Uncertainty> With(const ModelView& view) const override {
    return std::make_unique<TimedUncertainty>(entries_.With(view), path_, prior_.With(view));
  }

  double Deviation(const QueryRow& row, uint32_t column) const override {
    if (column != kUnknownId && entries_.Of(column).range.size() == 0) column = kUnknownId;
    const ColumnFit fit = view_.FitOf(column);
    if (!row.known()) return prior_.Deviation(nullptr, fit, noise_);
    const double time = TimeOfRow(row);
    if (column == kUnknownId) return prior_.Deviation(path_.FactorsAt(time).data(), fit, noise_);
    return std::sqrt(view_.ProcessOf(column).variance *
                         fit.residuals->smoother.VarianceAt(timing_.ClockAt(time)) +
                     path_.VarianceOfFit(time, {fit.b, shared_.width()}));
  }

  double StepsToAnEntry(const QueryRow& row, uint32_t column) const override {
    if (column == kUnknownId || !row.known()) return 0;
    return view_.FitOf(column).residuals->smoother.DistanceAt(timing_.ClockAt(TimeOfRow(row)));
  }

  DrawnTable Sample(const DrawKey& key) const override {
    SparseColumns room;
    const SparseColumns& data = entries_.Whole(room);
    DrawnTable draw = SamplePaths(view_.WholeModel(), path_, data, key);
    // A column with no entries has no series to follow, and its level is not known either.
    for (const uint32_t k : data.EmptyColumns()) {
      const double normal = Random(key.Of(view_.IdOf(k), data, k)).Normal();
      for (uint32_t j = 0; j < draw.cells.columns(); ++j)
        draw.cells(k, j) = normal * Deviation(j, k);
    }
    return draw;
  }

 private:
  double TimeOfRow(const QueryRow& row) const {
    return row.time ? *row.time : timing_.times[row.row];
  }

  SolvedEntries entries_;
  const ModelView& view_;
  const SharedModel& shared_;
  const Timing& timing_;
  const FactorPath& path_;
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
  return std::make_unique<const TimedUncertainty>(SolvedEntries(view(), data, parts), *path_,
                                                  PriorSpread(trained()));
}

}  // namespace fedmc::node
