#include "node/data/interactions.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "common/model/ranking.h"

namespace fedmc::node {
namespace {

// A value one spread above the level weighs e to this power. Beyond the reach, values weigh no
// more.
constexpr double kContrast = 0.6;
constexpr double kReach = 1.5;

// Ratings and counts take few values, and a logarithm for each entry would rival a round.
template <typename Function>
class Remembered {
 public:
  explicit Remembered(Function function) : function_(function) {}

  double operator()(double value) {
    const double halves = 2 * value;
    if (halves >= static_cast<double>(known_.size())) return function_(value);
    const auto place = static_cast<size_t>(halves);
    if (static_cast<double>(place) != halves) return function_(value);
    if (known_[place] == 0) known_[place] = function_(value);
    return known_[place];
  }

 private:
  Function function_;
  std::array<double, 256> known_{};
};

}  // namespace

ColumnTraits MeasureInteractions(const SparseColumns& data) {
  Remembered logarithm([](double value) { return std::log1p(value); });
  double count = 0;
  double origin = 0;  // measured from one of them, equal values have a spread of exactly 0
  double sum = 0;
  double squares = 0;
  for (const double value : data.values) {
    if (value <= 0) continue;
    if (count++ == 0) origin = logarithm(value);
    const double distance = logarithm(value) - origin;
    sum += distance;
    squares += distance * distance;
  }
  if (count == 0) return {0, 0};
  const double mean = sum / count;
  return {origin + mean, std::sqrt(std::max(squares / count - mean * mean, 0.0))};
}

SparseColumns WeighInteractions(const SparseColumns& data, const ColumnTraits& usual) {
  Remembered weight_of([&](double value) {
    const double z = (std::log1p(value) - usual.level) * ReciprocalOrZero(usual.spread);
    return kWeightStep *
           std::round(std::exp(kContrast * std::clamp(z, -kReach, kReach)) / kWeightStep);
  });
  const auto counts = [&](size_t /*column*/, uint64_t e) { return data.values[e] > 0; };
  SparseColumns weights = std::ranges::all_of(data.values, [](double value) { return value > 0; })
                              ? data
                              : data.Filtered(counts);
  for (double& value : weights.values) value = weight_of(value);
  return weights;
}

void DropFillingZeros(size_t rows, SparseColumns& data) {
  if (std::ranges::count(data.values, 0) == 0) return;
  const std::vector<uint64_t> counts = data.RowCounts(rows);
  const size_t cells = (rows - std::ranges::count(counts, 0)) * data.columns();
  if (2 * data.entries() > cells)
    data = data.Filtered([&](size_t /*column*/, uint64_t e) { return data.values[e] != 0; });
}

std::vector<double> PopularityOf(const SparseColumns& weights, size_t rows) {
  std::vector<double> popularity(rows);
  for (uint64_t e = 0; e < weights.entries(); ++e) popularity[weights.rows[e]] += weights.values[e];
  return popularity;
}

}  // namespace fedmc::node
