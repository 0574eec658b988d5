#include "node/local/learning/list_likelihood.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "common/base/random.h"

namespace fedmc::node {
namespace {

// A point has the logarithms of the shares, then the counts' powers, and then that of the mixed
// score.
constexpr size_t kFirstPower = kListIngredients;
constexpr size_t kSharpness = kFirstPower + kRowCounts;
constexpr size_t kCoordinates = kSharpness + 1;

Matrix PriorCentre() {
  constexpr double kLogOfAMinorShare = -2;
  Matrix centre(1, kCoordinates);
  std::fill_n(centre.cells().begin(), kListIngredients, kLogOfAMinorShare);
  centre(0, kSharedScore) = 0;
  centre(0, kSharpness) = 1;
  return centre;
}

double PriorDeviation(size_t coordinate) {
  return coordinate < kFirstPower || coordinate == kFirstPower + kInStock ? 2 : 0.3;
}

ListMix SharesAt(const Matrix& point, IngredientSet available) {
  ListMix mix;
  for (size_t i = 0; i < kListIngredients; ++i)
    mix.shares[i] = available[i] ? std::exp(point(0, i)) : 0;
  return mix;
}

// Of the log of the posterior.
struct Slopes {
  double likelihood = 0;
  Matrix gradient = Matrix(1, kCoordinates);
  Matrix information = Matrix(kCoordinates, kCoordinates);
};

void AddChoice(const Choice& choice, const Matrix& point, const ListMix& mix,
               const Matrix& log_counts, Slopes& slopes) {
  const size_t rows = choice.rows.size();
  const double hits = std::accumulate(choice.hits.begin(), choice.hits.end(), 0.0);
  if (hits == 0) return;
  Matrix derivatives(rows, kCoordinates);
  Matrix chances(1, rows);
  double total = 0;
  for (size_t i = 0; i < rows; ++i) {
    const std::span<double> line = derivatives.row(i);
    double score = 0;
    for (size_t c = 0; c < kListIngredients; ++c)
      score += line[c] = mix.shares[c] * choice.ingredients(i, c);
    for (size_t c = 0; c < kListIngredients; ++c) line[c] *= point(0, kSharpness) / score;
    for (size_t c = 0; c < kRowCounts; ++c) line[kFirstPower + c] = log_counts(c, choice.rows[i]);
    line[kSharpness] = std::log(score);
    const double exponent = std::inner_product(line.begin() + kFirstPower, line.end(),
                                               point.cells().begin() + kFirstPower, 0.0);
    slopes.likelihood += choice.hits[i] * exponent;
    total += chances(0, i) = choice.masses[i] * std::exp(exponent);
  }
  slopes.likelihood -= hits * std::log(total);
  ScaleRows({1 / total}, chances);
  const Matrix mean = Multiply(chances, derivatives);
  for (size_t i = 0; i < rows; ++i) {
    const double root = std::sqrt(hits * chances(0, i));
    for (size_t c = 0; c < kCoordinates; ++c) {
      const double centred = derivatives(i, c) - mean(0, c);
      slopes.gradient(0, c) += choice.hits[i] * centred;
      derivatives(i, c) = root * centred;
    }
  }
  AddScaled(1, InnerProducts(derivatives, derivatives), slopes.information);
}

Slopes SlopesAt(const Matrix& point, const std::vector<Choice>& choices, const Matrix& log_counts,
                IngredientSet available) {
  Slopes slopes;
  const ListMix mix = SharesAt(point, available);
  for (const Choice& choice : choices) AddChoice(choice, point, mix, log_counts, slopes);
  const Matrix centre = PriorCentre();
  for (size_t c = 0; c < kCoordinates; ++c) {
    const double precision = std::pow(PriorDeviation(c), -2);
    const double distance = point(0, c) - centre(0, c);
    slopes.likelihood -= precision * distance * distance / 2;
    slopes.gradient(0, c) -= precision * distance;
    slopes.information(c, c) += precision;
  }
  return slopes;
}

}  // namespace

Choice ChoiceAmong(const Matrix& ingredients, std::span<const ScoredRow> likeliest,
                   std::span<const uint32_t> held, const ColumnEntries& hits) {
  constexpr size_t kDraws = 100;
  Choice choice;
  std::vector<bool> taken(ingredients.columns());
  for (const uint32_t j : held) taken[j] = true;
  const auto add = [&](uint32_t j, double mass, double hit) {
    if (taken[j]) return;
    choice.rows.push_back(j);
    choice.masses.push_back(mass);
    choice.hits.push_back(hit);
  };
  // Every list counts alike in a score, but a column with more hits says more.
  const double scale =
      1 / std::sqrt(std::accumulate(hits.values().begin(), hits.values().end(), 0.0));
  for (size_t i = 0; i < hits.rows().size(); ++i) {
    add(hits.rows()[i], 1, scale * hits.values()[i]);
    taken[hits.rows()[i]] = true;
  }
  for (const ScoredRow& item : likeliest) {
    add(item.row, 1, 0);
    taken[item.row] = true;
  }
  const double stride = std::max(static_cast<double>(taken.size()) / kDraws, 1.0);
  Random random(hits.column);
  for (size_t i = 0; i < std::min(kDraws, taken.size()); ++i)
    add(std::min(static_cast<size_t>((static_cast<double>(i) + random.Uniform()) * stride),
                 taken.size() - 1),
        stride, 0);
  choice.ingredients = Matrix(choice.rows.size(), kListIngredients);
  for (size_t i = 0; i < choice.rows.size(); ++i) {
    for (size_t kind = 0; kind < kListIngredients; ++kind)
      choice.ingredients(i, kind) = ingredients(kind, choice.rows[i]);
  }
  return choice;
}

ListMix LikeliestMix(const std::vector<Choice>& choices, const Matrix& log_counts,
                     IngredientSet available) {
  constexpr int kMostSteps = 40;
  constexpr double kNegligibleGain = 0.05;
  constexpr double kLongestStep = 1.5;
  Matrix point = PriorCentre();
  Slopes here = SlopesAt(point, choices, log_counts, available);
  double length = 1;
  for (int step = 0; step < kMostSteps; ++step) {
    Matrix next = point;
    const Matrix newton = Multiply(here.gradient, SymmetricPower(here.information, -1));
    if (Dot(newton, here.gradient) < kNegligibleGain) break;
    // The slopes in a share's logarithm hold only nearby.
    AddScaled(length * std::min(kLongestStep / Norm(newton), 1.0), newton, next);
    Slopes there = SlopesAt(next, choices, log_counts, available);
    if (!(there.likelihood > here.likelihood)) {
      length /= 3;
      continue;
    }

    point = std::move(next);
    here = std::move(there);

    length = std::min(2 * length, 1.0);
  }
  const double sharpness = point(0, kSharpness);
  if (!(sharpness > 0)) return {{1}};
  ListMix mix = SharesAt(point, available);
  const double total = std::accumulate(mix.shares.begin(), mix.shares.end(), 0.0);
  for (double& share : mix.shares) share /= total;
  for (size_t i = 0; i < kRowCounts; ++i) mix.powers[i] = point(0, kFirstPower + i) / sharpness;
  // A row without entries may be in the catalogue only because it has held-out ones.
  mix.powers[kInStock] = std::max(mix.powers[kInStock], 0.0);
  return mix;
}

}  // namespace fedmc::node
