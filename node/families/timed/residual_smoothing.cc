#include "node/families/timed/residual_smoothing.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/time/timeline.h"
#include "node/input/id_index.h"
#include "node/input/row_times.h"
#include "node/model/model.h"

namespace fedmc::node {
namespace {

// A column's shape is drawn towards the one that it starts from, as by a prior of this precision.
constexpr double kPull = 0.5;
// Its variance is estimated as if it had this many more entries, with the model's noise.
constexpr double kPriorEntries = 1;
// The search for its shape ends at a step that gains less than this for each entry.
constexpr double kSettled = 1e-3;

struct Entries {
  std::vector<uint32_t> rows;
  std::vector<double> clock;
  std::vector<double> residuals;
  std::vector<double> doubts;
};

// U has followed the column's own entries, by a share h of their variance, which the doubt
// measures. A new entry's error is larger for that, by 1 / (1 - h).
ResidualProcess FitProcess(const Entries& entries, const Shape& start, double noise) {
  constexpr int kMostSteps = 12;
  const double freedom = static_cast<double>(entries.rows.size()) + kPriorEntries;
  const double prior = kPriorEntries * noise;
  const auto deviance = [&](const Shape& shape, double squares, double log_determinant) {
    for (size_t i = 0; i < shape.size(); ++i)
      log_determinant += kPull * std::pow(shape[i] - start[i], 2);
    return freedom * std::log(squares + prior) + log_determinant;
  };
  KalmanFilter filter;
  double of_residuals = 0;
  double of_both = 0;
  const auto measure = [&](const Shape& shape) {
    filter.Set(Process(shape), entries.clock);
    of_residuals = WhitenedSquares(filter, entries.residuals);
    of_both = of_residuals + WhitenedSquares(filter, entries.doubts);
    return deviance(shape, of_both, filter.log_determinant());
  };
  ResidualProcess fit{start};
  double lowest = measure(start);
  const ShapeJudge judge = [&](const TrialShapes& trials) {
    const ShapeFits fits = FitShapes(trials, entries.clock, entries.residuals, entries.doubts);
    Trials rises{};
    for (size_t l = 0; l < kTrialShapes; ++l)
      rises[l] = deviance(trials[l], fits.squares[l], fits.log_determinants[l]) - lowest;
    return rises;
  };
  for (int step = 0; step < kMostSteps; ++step) {
    ImproveShape(judge, fit.shape).IgnoreError();
    const double before = std::exchange(lowest, measure(fit.shape));
    if (!(before - lowest > 1 + kSettled * freedom)) break;
  }
  fit.variance = (of_both + prior) / freedom * ((of_both + prior) / (of_residuals + prior));
  return fit;
}

// U is only interpolated in a withheld row, so a large residual there is no sign of a spike.
void DropSpikes(const SharedModel& shared, Entries& entries, std::vector<uint32_t>& spikes) {
  for (int pass = 0; pass < kSpikePasses && shared.cap > 0; ++pass) {
    const KalmanFilter filter(Process(shared.timing.shape), entries.clock);
    std::vector<size_t> found = FindSpikes(filter, DualsOf(filter, entries.residuals), shared.cap);
    std::erase_if(found, [&](size_t i) {
      return std::ranges::binary_search(shared.withholding.rows, entries.rows[i]);
    });
    if (found.empty()) return;
    for (const size_t i : found) spikes.push_back(entries.rows[i]);
    EraseAt(found, entries.rows);
    EraseAt(found, entries.clock);
    EraseAt(found, entries.residuals);
  }
}

std::vector<double> DoubtsAt(const std::vector<uint32_t>& rows, const Matrix& doubt,
                             std::span<const double> b) {
  std::vector<double> doubts(rows.size());
  for (size_t i = 0; i < rows.size() && !doubt.empty(); ++i) {
    const std::span<const double> row = doubt.row(rows[i]);
    doubts[i] = std::inner_product(row.begin(), row.end(), b.begin(), 0.0);
  }
  return doubts;
}

}  // namespace

std::shared_ptr<const SmoothedResiduals> SmoothColumn(const Model& model, ColumnFit column,
                                                      const SparseColumns& data, EntryRange range,
                                                      std::optional<ResidualProcess>& process) {
  const SharedModel& shared = model.shared;
  const Timing& timing = shared.timing;
  column.residuals = nullptr;
  Entries entries;
  for (uint64_t e = range.begin; e < range.end; ++e) {
    const uint32_t j = entries.rows.emplace_back(data.rows[e]);
    entries.clock.push_back(timing.ClockAt(timing.times[j]));
    entries.residuals.push_back(model.ResidualOf(j, column, data.values[e]));
  }
  const auto residuals = std::make_shared<SmoothedResiduals>();
  DropSpikes(shared, entries, residuals->spikes);
  if (!process) {
    entries.doubts = DoubtsAt(entries.rows, timing.doubt, {column.b, shared.width()});
    process = FitProcess(entries, timing.shape, shared.noise);
  }
  const Process fitted(process->shape);
  const KalmanFilter filter(fitted, entries.clock);
  residuals->smoother = {fitted, filter, entries.clock, DualsOf(filter, entries.residuals)};
  return residuals;
}

void SmoothResiduals(const SparseColumns& data, Model& model) {
  model.smoothed.clear();
  for (uint32_t k = 0; k < data.columns(); ++k) {
    const bool known = k < model.processes.size();
    std::optional<ResidualProcess> process =
        known ? std::optional(model.processes[k]) : std::nullopt;
    model.smoothed.push_back(SmoothColumn(model, model.FitOf(k), data, data.Column(k), process));
    if (!known) model.processes.push_back(process.value());
  }
}

void FillWithheldRows(SharedModel& shared) {
  const Timing& timing = shared.timing;
  for (const uint32_t j : shared.withholding.rows) {
    if (const uint32_t thin = PlaceOfTime(timing.thin_times, timing.times[j]); thin != kUnknownId)
      std::ranges::copy(timing.thin_factors.row(thin), shared.u.row(j).begin());
  }
}

}  // namespace fedmc::node
