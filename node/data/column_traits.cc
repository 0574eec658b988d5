#include "node/data/column_traits.h"

#include <algorithm>
#include <cmath>

#include "common/sums/spread_sums.h"

namespace fedmc::node {
namespace {

// An estimate, and the variance of its error.
struct Reading {
  double value = 0;
  double doubt = INFINITY;
};

// The normal distribution that some readings' true values seem to come from.
class Population {
 public:
  // `least_variance` keeps a few readings that happen to agree from overruling every other.
  Population(const std::vector<Reading>& readings, double fallback, double least_variance) {
    double count = 0;
    for (const Reading& reading : readings) {
      if (std::isfinite(reading.doubt)) mean_ += (reading.value - mean_) / ++count;
    }
    if (count == 0) mean_ = fallback;
    for (const Reading& reading : readings) {
      if (std::isfinite(reading.doubt))
        variance_ += ((reading.value - mean_) * (reading.value - mean_) - reading.doubt) / count;
    }
    variance_ = std::max(variance_, least_variance);
  }

  double mean() const { return mean_; }
  double Shrink(const Reading& reading) const {
    if (!std::isfinite(reading.doubt)) return mean_;
    return reading.value + (mean_ - reading.value) * (reading.doubt / (variance_ + reading.doubt));
  }

 private:
  double mean_ = 0;
  double variance_ = 0;
};

struct Moments {
  double count = 0;
  double mean = 0;
  double deviation = 0;
};

// Of the values over `scale`, so that their squares are finite.
Moments MomentsOf(std::span<const double> values, bool centred, double scale) {
  if (values.empty()) return {};
  const auto count = static_cast<double>(values.size());
  const double origin = centred ? values[0] : 0;
  const double per_scale = 1 / scale;
  double sum = 0;
  double squares = 0;
#pragma omp simd reduction(+ : sum, squares)
  for (size_t e = 0; e < values.size(); ++e) {
    const double z = (values[e] - origin) * per_scale;
    sum += z;
    squares += z * z;
  }
  // Beside a far larger column, the squares are too small for a double.
  constexpr double kLeastSquares = 1e-200;
  if (centred && squares < kLeastSquares)
    return {count, origin / scale + sum / count, std::exp(LogVarianceOf(values, scale) / 2)};
  if (!centred) return {count, 0, std::sqrt(squares / count)};
  return {count, origin / scale + sum / count,
          std::sqrt(std::max(squares - sum * sum / count, 0.0) / std::max(count - 1, 1.0))};
}

}  // namespace

double LogVarianceOf(std::span<const double> values, double scale) {
  long double sum = 0;
  long double squares = 0;
  for (const long double value : values) {
    sum += value - values[0];
    squares += (value - values[0]) * (value - values[0]);
  }
  const auto count = static_cast<long double>(values.size());
  return static_cast<double>(
      std::log(std::max(squares - sum * sum / count, 0.0L) / std::max(count - 1, 1.0L)) -
      2 * std::log(scale));
}

std::vector<ColumnTraits> MeasureUnits(const SparseColumns& data, PartRange parts, bool centred,
                                       double scale, std::span<const ColumnTraits> peers) {
  // Of the logarithms of the spreads, and of the levels in typical spreads.
  constexpr double kLeastVariance = 0.04;
  std::vector<Moments> moments;
  std::vector<Reading> log_spreads;
  for (size_t k = 0; k < data.columns(); ++k) {
    const EntryRange range = data.Column(k, parts);
    const Moments& found = moments.emplace_back(
        MomentsOf({data.values.data() + range.begin, range.size()}, centred, scale));
    // Real values have heavier tails than normal ones, so the doubt is twice theirs.
    const double doubt = 1 / std::max(found.count - 1, 1.0);
    log_spreads.push_back(
        found.deviation > 0 ? Reading{std::log(found.deviation) + doubt / 2, doubt} : Reading{});
  }
  std::vector<Reading> peer_spreads;
  std::vector<Reading> peer_levels;
  for (const ColumnTraits& peer : peers) {
    if (peer.spread > 0) peer_spreads.push_back({std::log(peer.spread / scale), 0});
    peer_levels.push_back({peer.level / scale, 0});
  }
  const Population of_spreads(peers.empty() ? log_spreads : peer_spreads, 0, kLeastVariance);

  std::vector<ColumnTraits> traits(data.columns());
  std::vector<Reading> levels(data.columns());
  for (size_t k = 0; k < traits.size(); ++k) {
    const bool constant = moments[k].deviation == 0 && moments[k].count >= kFewestForConstant;
    double spread = constant ? 0 : std::exp(of_spreads.Shrink(log_spreads[k]));
    // A column that shows no spread still shows its order of magnitude.
    if (moments[k].deviation == 0 && moments[k].mean != 0)
      spread = std::min(spread, std::abs(moments[k].mean));
    traits[k].spread = scale * spread;
    if (moments[k].count > 0) levels[k] = {moments[k].mean, spread * spread / moments[k].count};
  }
  const Population of_levels(peers.empty() ? levels : peer_levels, 0,
                             std::max(kLeastVariance * std::exp(2 * of_spreads.mean()), 1e-300));
  for (size_t k = 0; k < traits.size() && centred; ++k) {
    traits[k].level = traits[k].spread == 0 ? data.values[data.Column(k, parts).begin]
                                            : scale * of_levels.Shrink(levels[k]);
  }
  return traits;
}

}  // namespace fedmc::node
