#include "common/model/ranking.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace fedmc {
namespace {

// a_j grows as this power of the popularity.
constexpr double kTilt = 0.2;

double Total(const std::vector<double>& numbers) {
  return std::accumulate(numbers.begin(), numbers.end(), 0.0);
}

}  // namespace

std::vector<double> Ranking::CellWeights() const {
  std::vector<double> weights = popularity;
  for (double& weight : weights) weight = unobserved * std::pow(weight / usual_popularity, kTilt);
  return weights;
}

std::vector<double> Ranking::RowMasses(double columns) const {
  std::vector<double> masses = CellWeights();
  for (size_t j = 0; j < masses.size(); ++j) masses[j] = popularity[j] + columns * masses[j];
  return masses;
}

// With each weight over the roots of its two lines' masses, the spectrum of noise ends at the
// length of a typical entry's row plus that of its column.
double Ranking::NoiseEdge(double columns) const {
  const double total = Total(popularity);
  if (total == 0) return 1;
  const std::vector<double> masses = RowMasses(columns);
  double in_row = 0;
  double in_column = 0;
  for (size_t j = 0; j < masses.size(); ++j) {
    if (popularity[j] == 0) continue;
    in_row += popularity[j] / masses[j] * popularity[j] / total;
    in_column += popularity[j] / masses[j] / columns;
  }
  return (std::sqrt(in_row) + std::sqrt(in_column)) /
         std::sqrt(total / columns + Total(CellWeights()));
}

bool Ranking::Fits(size_t rows) const {
  const auto is_weight = [](double x) { return std::isfinite(x) && x >= 0; };
  return empty() || (popularity.size() == rows && std::ranges::all_of(popularity, is_weight) &&
                     is_weight(ridge) && is_weight(unobserved) && unobserved > 0 &&
                     is_weight(usual_popularity) && usual_popularity > 0);
}

Ranking RankingOf(std::vector<double> popularity, double ridge, double unobserved) {
  double tilted = 0;
  for (const double weight : popularity) tilted += weight * std::pow(weight, kTilt);
  const double usual = tilted > 0 ? std::pow(tilted / Total(popularity), 1 / kTilt) : 1;
  return {ridge, unobserved, usual, std::move(popularity)};
}

}  // namespace fedmc
