#include "node/model/column_series.h"

#include <algorithm>
#include <numeric>

#include "node/input/row_times.h"
#include "node/model/model.h"

namespace fedmc {
namespace {

// A column's shape is drawn towards the one that it starts from, as by a prior of this precision.
constexpr double kPull = 0.5;
// Its variance is estimated as if it had this many more entries, with the model's noise.
constexpr double kPriorEntries = 1;

struct Entries {
  std::vector<uint32_t> rows;
  std::vector<double> clock;
  std::vector<double> residuals;
  std::vector<double> doubts = {};

  void Add(const Timing& timing, uint32_t row, double residual) {
    rows.push_back(row);
    clock.push_back(timing.ClockAt(timing.times[row]));
    residuals.push_back(residual);
  }
};

// U has followed the column's own entries, by a share h of their variance, which the doubt
// measures. A new entry's error is larger for that, by 1 / (1 - h).
SeriesFit FitOf(const Entries& entries, const Shape& start, int steps, double noise) {
  const double freedom = static_cast<double>(entries.rows.size()) + kPriorEntries;
  const double prior = kPriorEntries * noise;
  const auto deviance = [&](const Shape& shape, double squares, double log_determinant) {
    for (size_t i = 0; i < shape.size(); ++i)
      log_determinant += kPull * std::pow(shape[i] - start[i], 2);
    return freedom * std::log(squares + prior) + log_determinant;
  };
  SeriesFilter filter;
  double of_residuals = 0;
  double of_both = 0;
  const auto measure = [&](const Shape& shape) {
    filter.Set(Process(shape), entries.clock);
    of_residuals = WhitenedSquares(filter, entries.residuals);
    of_both = of_residuals + WhitenedSquares(filter, entries.doubts);
    return deviance(shape, of_both, filter.log_determinant());
  };
  SeriesFit fit{start};
  double lowest = measure(start);
  const ShapeJudge judge = [&](const Shape& /*shape*/, const TrialShapes& trials) {
    const ShapeFits fits = FitShapes(trials, entries.clock, entries.residuals, entries.doubts);
    Trials rises{};
    for (size_t l = 0; l < kTrialShapes; ++l)
      rises[l] = deviance(trials[l], fits.squares[l], fits.log_determinants[l]) - lowest;
    return rises;
  };
  for (int step = 0; step < steps; ++step) {
    ImproveShape(judge, fit.shape).IgnoreError();
    const double before = std::exchange(lowest, measure(fit.shape));
    if (!(before - lowest > 1)) break;
  }
  fit.variance = (of_both + prior) / freedom * ((of_both + prior) / (of_residuals + prior));
  return fit;
}

SmoothedSeries Smoothed(const Entries& entries, const Shape& shape) {
  const Process process(shape);
  const SeriesFilter filter(process, entries.clock);
  return {process, filter, entries.clock, DualsOf(filter, entries.residuals)};
}

class ColumnSmoother {
 public:
  ColumnSmoother(const SparseColumns& data, uint32_t first, Model& model)
      : data_(data),
        first_(first),
        model_(model),
        timing_(model.shared.timing),
        withheld_(model.shared.withholding.Marks(timing_.times.size())) {}

  void Append(uint32_t column, bool fit) {
    constexpr int kStepsFromShared = 3;
    constexpr int kStepsFromUsual = 12;
    const double noise = model_.shared.noise;
    const auto series = std::make_shared<ColumnSeries>();
    Entries shared = InSharedRows(column, series->spikes);
    if (fit) {
      shared.doubts = DoubtsAt(shared.rows, column);
      model_.series_fits.push_back({FitOf(shared, timing_.shape, kStepsFromShared, noise), {}});
    }
    ColumnFit& fits = model_.series_fits[column];
    series->shared = Smoothed(shared, fits.shared.shape);
    if (Entries own = InWithheldRows(column, series->shared); !own.rows.empty()) {
      own.doubts.resize(own.rows.size());
      if (fit) fits.withheld = FitOf(own, kUsualShape, kStepsFromUsual, noise);
      series->withheld = Smoothed(own, fits.withheld.shape);
    }
    model_.series.push_back(series);
  }

 private:
  // The column has no series yet, so this is the residual of U b.
  double ResidualAt(uint32_t column, uint64_t entry) const {
    return model_.ResidualOf(data_.rows[entry], column, data_.values[entry]);
  }

  Entries InSharedRows(uint32_t column, std::vector<uint32_t>& spikes) const {
    Entries entries;
    const auto [begin, end] = data_.Column(column - first_);
    for (uint64_t e = begin; e < end; ++e) {
      if (!withheld_[data_.rows[e]]) entries.Add(timing_, data_.rows[e], ResidualAt(column, e));
    }
    for (int pass = 0; pass < kSpikePasses && model_.shared.cap > 0; ++pass) {
      const SeriesFilter filter(Process(timing_.shape), entries.clock);
      const std::vector<size_t> found =
          FindSpikes(filter, DualsOf(filter, entries.residuals), model_.shared.cap);
      if (found.empty()) break;
      for (const size_t i : found) spikes.push_back(entries.rows[i]);
      EraseAt(found, entries.rows);
      EraseAt(found, entries.clock);
      EraseAt(found, entries.residuals);
    }
    return entries;
  }

  // With a zero at each shared row that borders on them, where U is known again. Empty if the
  // column has no entry in them.
  Entries InWithheldRows(uint32_t column, const SmoothedSeries& shared) const {
    Entries entries;
    bool any = false;
    for (auto [e, end] = data_.Column(column - first_); e < end; ++e) {
      const uint32_t j = data_.rows[e];
      if (withheld_[j]) {
        entries.Add(timing_, j,
                    ResidualAt(column, e) - shared.At(timing_.ClockAt(timing_.times[j])));
        any = true;
      } else if ((j > 0 && withheld_[j - 1]) || (j + 1 < withheld_.size() && withheld_[j + 1])) {
        entries.Add(timing_, j, 0);
      }
    }
    return any ? entries : Entries{};
  }

  std::vector<double> DoubtsAt(const std::vector<uint32_t>& rows, uint32_t column) const {
    std::vector<double> doubts(rows.size());
    for (size_t i = 0; i < rows.size() && !timing_.doubt.empty(); ++i) {
      const std::span<const double> doubt = timing_.doubt.row(rows[i]);
      doubts[i] = std::inner_product(doubt.begin(), doubt.end(), model_.b.row(column).begin(), 0.0);
    }
    return doubts;
  }

  const SparseColumns& data_;
  uint32_t first_;
  Model& model_;
  const Timing& timing_;
  std::vector<bool> withheld_;
};

}  // namespace

void FitSeries(const SparseColumns& data, uint32_t first, Model& model) {
  ColumnSmoother smoother(data, first, model);
  for (uint32_t k = 0; k < data.columns(); ++k) smoother.Append(first + k, /*fit=*/true);
}

void RecallSeries(const SparseColumns& data, Model& model) {
  if (!model.shared.IsTimed()) return;
  ColumnSmoother smoother(data, 0, model);
  for (uint32_t k = 0; k < data.columns(); ++k) smoother.Append(k, /*fit=*/false);
}

void FillWithheldRows(SharedModel& shared) {
  const Timing& timing = shared.timing;
  if (timing.empty()) return;
  for (const uint32_t j : shared.withholding.rows) {
    if (const uint32_t thin = PlaceOfTime(timing.thin_times, timing.times[j]); thin != kUnknownId)
      std::ranges::copy(timing.thin_factors.row(thin), shared.u.row(j).begin());
  }
}

}  // namespace fedmc
