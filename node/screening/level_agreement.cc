#include "node/screening/level_agreement.h"

#include <algorithm>
#include <cmath>

#include "common/base/text.h"
#include "node/data/interactions.h"

namespace fedmc::node {
namespace {

// Levels disagree if their correlation is low, and short of a full one by so many standard errors.
constexpr double kErrorsShort = 4;
// What counts as low rises by what unrelated rows show by chance, up to half of a full one.
constexpr double kLowCorrelation = 1.0 / 3;
constexpr double kHalfCorrelation = 0.5;
// An honest party's level may be off by about this many of the row's standard deviations.
constexpr double kPartyEffect = 0.5;
// What is left of the levels' variance must survive so many standard errors, and noise that was
// underrated by this factor.
constexpr double kErrorsOfVariance = 3;
constexpr double kUnderratedNoise = 1.25;
// Fewer will do for a chance pattern among the columns, since both sides would need one.
constexpr double kErrorsOfPattern = 2;
// A row with this many entries has half the weight of one with very many.
constexpr double kHalfWeightCount = 10;

struct WeighedRow {
  size_t row;
  double weight;  // all add up to 1
};

std::vector<WeighedRow> RowsOfBoth(const Levels& own, const Levels& others) {
  const auto weight_of = [](const Level& level) {
    return level.count > 0 ? level.count / (level.count + kHalfWeightCount) : 0;
  };
  std::vector<WeighedRow> rows;
  double total = 0;
  for (size_t j = 0; j < own.rows.size(); ++j) {
    const double weight = weight_of(own.rows[j]) * weight_of(others.rows[j]);
    if (weight > 0) rows.push_back({j, weight});
    total += weight;
  }
  for (WeighedRow& row : rows) row.weight /= total;
  return rows;
}

double NoiseOf(const Level& level) { return level.variance / level.count; }

struct SpreadOfLevels {
  double mean = 0;
  double variance = 0;       // of the true levels
  double sure_variance = 0;  // a lower bound on it, which may be negative
};

SpreadOfLevels MeasureLevels(const Levels& side, const std::vector<WeighedRow>& rows) {
  SpreadOfLevels spread;
  for (const auto& [j, weight] : rows) spread.mean += weight * side.rows[j].mean;
  double noise = 0;
  double error = 0;
  // Few columns can share a pattern by chance, which no number of rows averages out.
  double chance_pattern = 0;
  for (const auto& [j, weight] : rows) {
    const Level& level = side.rows[j];
    const double square = (level.mean - spread.mean) * (level.mean - spread.mean);
    spread.variance += weight * (square - NoiseOf(level));
    noise += weight * NoiseOf(level);
    error += 4 * weight * weight * square * NoiseOf(level);
    chance_pattern += weight * level.variance / side.columns;
  }
  spread.sure_variance = spread.variance - (kUnderratedNoise - 1) * noise -
                         kErrorsOfVariance * std::sqrt(error) -
                         kErrorsOfPattern * kErrorsOfPattern * chance_pattern;
  return spread;
}

}  // namespace

std::optional<double> FindDisagreement(const Levels& own, const Levels& others) {
  // Fewer cannot show a spread among them.
  constexpr double kFewestColumns = 3;
  if (own.columns < kFewestColumns || others.columns < kFewestColumns) return std::nullopt;
  const std::vector<WeighedRow> rows = RowsOfBoth(own, others);
  const SpreadOfLevels here = MeasureLevels(own, rows);
  const SpreadOfLevels there = MeasureLevels(others, rows);
  if (!(here.sure_variance > 0 && there.sure_variance > 0)) return std::nullopt;
  double covariance = 0;
  double error = 0;
  double by_chance = 0;
  for (const auto& [j, weight] : rows) {
    const Level& ours = own.rows[j];
    const Level& theirs = others.rows[j];
    covariance += weight * (ours.mean - here.mean) * (theirs.mean - there.mean);
    by_chance += weight * weight;
    const double leeway = NoiseOf(ours) + kPartyEffect * kPartyEffect * ours.variance;
    error += weight * weight *
             (here.variance * NoiseOf(theirs) + (there.variance + NoiseOf(theirs)) * leeway);
  }
  const double full = std::sqrt(here.sure_variance * there.sure_variance);
  const double low = std::min(kLowCorrelation + std::sqrt(by_chance), kHalfCorrelation);
  if (!(covariance < low * full && full - covariance > kErrorsShort * std::sqrt(error)))
    return std::nullopt;
  return std::clamp(covariance / std::sqrt(here.variance * there.variance), -1.0, 1.0);
}

std::optional<std::string> CompareLevels(const Levels& own, const Levels& others,
                                         std::string_view levels) {
  const std::optional<double> correlation = FindDisagreement(own, others);
  if (!correlation) return std::nullopt;
  const bool reversed = *correlation < -kHalfCorrelation;
  return fmt::format(
      "its {} {} the other parties': the correlation is {:.2f}, where like parties have nearly 1. "
      "Check for {}, here or at a party that outweighs the rest",
      levels, reversed ? "run against" : "hardly follow", *correlation,
      reversed ? "a reversed scale" : "shuffled row ids, or ids or values that mean other things");
}

std::optional<std::string> ComparePopularity(const SparseColumns& own,
                                             std::span<const double> popularity, double columns) {
  double weights = 0;
  double squares = 0;
  for (const double weight : own.values) {
    weights += weight;
    squares += weight * weight;
  }
  // The root of a count has the same noise, however large that is.
  const auto level_of = [noise = squares / weights / 4](double count) {
    return count > 0 ? Level{count, std::sqrt(count), noise * count} : Level{};
  };
  Levels here{.columns = static_cast<double>(own.columns() - own.EmptyColumns().size())};
  Levels there{.columns = columns - here.columns};
  for (const double count : PopularityOf(own, popularity.size())) {
    there.rows.push_back(level_of(popularity[here.rows.size()] - count));
    here.rows.push_back(level_of(count));
  }
  return CompareLevels(here, there, "rows' shares of the entries");
}

}  // namespace fedmc::node
