#include "methods/timed/seasons.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <complex>
#include <unsupported/Eigen/FFT>

#include "common/time/timeline.h"

namespace fedmc::methods {
namespace {

constexpr double kDay = 86400;
constexpr std::array kCalendar{kDay, 7 * kDay, 365.25 * kDay};
// A season needs this many steps, and the times must span this many of it.
constexpr double kFewestSteps = 3;
constexpr double kFewestSeasons = 2.5;
// The correlation a season apart must stand this far above that at half a season either way.
constexpr double kLeastPeak = 0.15;
// And that at a longer season this far above its neighbouring multiples of the shorter one.
constexpr double kLeastSecondPeak = 0.02;

double Median(std::vector<double> values) {
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

// For each lag, the sum of the products of the values that far apart.
std::vector<double> LaggedProducts(std::vector<double> values) {
  const size_t count = values.size();
  values.resize(std::bit_ceil(2 * count));
  Eigen::FFT<double> fft;
  std::vector<std::complex<double>> spectrum;
  fft.fwd(spectrum, values);
  for (std::complex<double>& line : spectrum) line = std::norm(line);
  fft.inv(values, spectrum);
  values.resize(count);
  return values;
}

// The autocorrelation of the leading factors together, by lag in steps; NaN where no rows are that
// far apart. Empty if the rows are too scattered for a grid of steps. `times` start at `first_row`.
std::vector<double> Correlogram(std::span<const double> times, double step, const Matrix& factors,
                                size_t first_row) {
  constexpr size_t kMostFactors = 4;
  constexpr double kMostStepsForARow = 8;
  const double span = (times.back() - times[0]) / step + 2;
  if (span > kMostStepsForARow * static_cast<double>(times.size())) return {};
  const auto on_grid = [&](const auto& value_at) {
    std::vector<double> grid(static_cast<size_t>(span));
    for (size_t j = 0; j < times.size(); ++j)
      grid[std::lround((times[j] - times[0]) / step)] = value_at(j);
    return LaggedProducts(std::move(grid));
  };
  const std::vector<double> pairs = on_grid([](size_t /*row*/) { return 1.0; });
  const size_t count = std::min(factors.columns(), kMostFactors);
  std::vector<double> correlations(pairs.size());
  for (size_t c = 0; c < count; ++c) {
    const std::vector<double> products =
        on_grid([&](size_t j) { return factors(first_row + j, c); });
    for (size_t lag = 0; lag < pairs.size(); ++lag)
      correlations[lag] += pairs[lag] > 0.5 ? products[lag] / pairs[lag] : NAN;
  }
  const double variance = std::max(correlations[0], 1e-300);
  for (double& correlation : correlations) correlation /= variance;
  return correlations;
}

// A broad peak hardly shows its own place, but its multiples do.
size_t Refined(const std::vector<double>& correlations, size_t lag) {
  constexpr size_t kMostMultiples = 16;
  const size_t reach = lag / 10;
  const size_t multiples = std::min(kMostMultiples, correlations.size() / 2 / (lag + reach));
  std::pair<double, size_t> best{-INFINITY, lag};
  for (size_t near = lag - reach; near <= lag + reach && multiples > 0; ++near) {
    double sum = 0;
    for (size_t m = 1; m <= multiples; ++m) sum += correlations[m * near];
    if (sum > best.first) best = {sum, near};
  }
  return best.second;
}

// How far the correlation at a multiple of `lag` stands above that at the multiples beside it.
double PeakAtMultiple(const std::vector<double>& correlations, size_t lag, size_t multiple) {
  if (2 * (multiple + 1) * lag >= correlations.size()) return 0;
  return correlations[multiple * lag] -
         (correlations[(multiple - 1) * lag] + correlations[(multiple + 1) * lag]) / 2;
}

// The shortest lag with a peak half as high as any: its odd multiples have one too. 0 for none.
size_t FirstSeason(const std::vector<double>& correlations) {
  constexpr double kHighEnough = 0.5;
  std::vector<double> peaks(correlations.size() / 4);
  for (auto lag = static_cast<size_t>(kFewestSteps); lag < peaks.size(); ++lag) {
    const double peak =
        correlations[lag] - std::max(correlations[lag / 2], correlations[lag + lag / 2]);
    if (peak > kLeastPeak) peaks[lag] = peak;
  }
  const double highest = peaks.empty() ? 0 : std::ranges::max(peaks);
  if (highest == 0) return 0;
  const auto first =
      std::ranges::find_if(peaks, [&](double peak) { return peak >= kHighEnough * highest; });
  const auto last = first + std::min((first - peaks.begin()) / 2, peaks.end() - first);
  const size_t lag = Refined(correlations, std::max_element(first, last) - peaks.begin());
  // Two rush hours, or three shifts, make one day.
  for (const size_t parts : {2, 3}) {
    if (PeakAtMultiple(correlations, lag, parts) > kLeastPeak / 2) return parts * lag;
  }
  return lag;
}

// The multiple of `lag` that stands out, as a week does among days. 0 for none.
size_t SecondSeason(const std::vector<double>& correlations, size_t lag) {
  constexpr size_t kMostMultiples = 13;
  std::pair<double, size_t> best{kLeastSecondPeak, 0};
  for (size_t m = 2; m <= kMostMultiples; ++m) {
    const double peak = PeakAtMultiple(correlations, lag, m);
    if (peak > best.first) best = {peak, m * lag};
  }
  return best.second;
}

// Whether one is nearly a whole multiple of the other.
bool Harmonise(double a, double b) {
  const double ratio = std::max(a / b, b / a);
  return std::abs(ratio / std::round(ratio) - 1) < 0.02;
}

}  // namespace

std::vector<double> FindSeasons(std::span<const double> all_times, bool dated,
                                std::optional<int> period, const Matrix& factors) {
  const std::span<const double> times = WithoutStrays(all_times);
  const double step = StepOf(times);
  const std::vector<double> correlations =
      Correlogram(times, step, factors, times.data() - all_times.data());
  std::vector<double> calendar;
  for (const double length : kCalendar) {
    if (dated && length >= kFewestSteps * step &&
        times.back() - times[0] >= kFewestSeasons * length)
      calendar.push_back(length);
  }
  double first = step * static_cast<double>(FirstSeason(correlations));
  if (period && static_cast<size_t>(*period) < times.size()) {
    std::vector<double> lengths;
    for (size_t j = *period; j < times.size(); ++j)
      lengths.push_back(times[j] - times[j - *period]);
    first = Median(std::move(lengths));
  } else if (!calendar.empty() &&
             (first == 0 || first > calendar[0] / 2 || Harmonise(first, calendar[0]))) {
    first = calendar[0];
  }
  if (first == 0) return {};
  const auto longer = std::ranges::upper_bound(calendar, 1.5 * first);
  const double second =
      longer != calendar.end()
          ? *longer
          : step * static_cast<double>(SecondSeason(correlations, std::lround(first / step)));
  return second > 0 ? std::vector{first, second} : std::vector{first};
}

size_t RowsInASeason(std::span<const double> times, double length) {
  const double step = StepOf(times);
  std::vector<double> counts;
  for (size_t j = 0, end = 0; j < times.size(); ++j) {
    while (end < times.size() && times[end] < times[j] + length - step / 2) ++end;
    counts.push_back(static_cast<double>(end - j));
  }
  return static_cast<size_t>(Median(std::move(counts)));
}

}  // namespace fedmc::methods
