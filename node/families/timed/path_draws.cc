#include "node/families/timed/path_draws.h"

#include <numeric>

#include "common/base/random.h"

namespace fedmc::node {
namespace {

std::vector<double> SampleSeries(const KalmanFilter& filter, Random& random) {
  std::vector<double> series = random.NormalMatrix(filter.steps().size(), 1).CopyCells();
  filter.Colour(series);
  return series;
}

Matrix SampleFactorErrors(const SharedModel& shared, const FactorPath& factors,
                          std::span<const double> clock, uint64_t seed) {
  const Process process(shared.timing.shape);
  const KalmanFilter filter(process, clock);
  const double variance = process.Covariance(0) + process.noise;
  Random random(seed);
  Matrix errors(clock.size(), shared.rank());
  for (size_t c = 0; c < shared.rank(); ++c) {
    std::vector<double> alone(shared.rank());
    alone[c] = 1;
    const std::vector<double> series = SampleSeries(filter, random);
    for (size_t j = 0; j < clock.size(); ++j)
      errors(j, c) =
          series[j] * std::sqrt(factors.VarianceOfFit(shared.timing.times[j], alone) / variance);
  }
  return errors;
}

}  // namespace

DrawnTable SamplePaths(const Model& model, const FactorPath& factors, const SparseColumns& data,
                       const DrawKey& key) {
  const Timing& timing = model.shared.timing;
  std::vector<double> clock;
  for (const double time : timing.times) clock.push_back(timing.ClockAt(time));
  const Matrix factor_errors = SampleFactorErrors(model.shared, factors, clock, key.Shared());
  DrawnTable draw{Matrix(data.columns(), clock.size())};
  for (uint32_t k = 0; k < data.columns(); ++k) {
    // What the smoother misses of a made-up series is a draw of what it misses of the real one.
    const Process process(model.processes[k].shape);
    Random random(key.Of(model.column_ids[k], data, k));
    const std::vector<double> series = SampleSeries(KalmanFilter(process, clock), random);
    std::vector<double> seen_clock;
    std::vector<double> seen;
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
      seen_clock.push_back(clock[data.rows[e]]);
      seen.push_back(series[data.rows[e]]);
    }
    const KalmanFilter filter(process, seen_clock);
    const KalmanSmoother smoother(process, filter, seen_clock, DualsOf(filter, seen));
    for (size_t j = 0; j < clock.size(); ++j) {
      const std::span<const double> of_factors = factor_errors.row(j);
      draw.cells(k, j) = std::inner_product(
          of_factors.begin(), of_factors.end(), model.b.row(k).begin(),
          std::sqrt(model.processes[k].variance) * (series[j] - smoother.At(clock[j])));
    }
  }
  return draw;
}

}  // namespace fedmc::node
