#include "methods/timed/factor_prior.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <utility>

#include "common/algebra/linear_algebra.h"
#include "common/base/simd_clones.h"

namespace fedmc::methods {
namespace {

using Neighbours = FactorPrior::Neighbours;
using Kind = FactorPrior::Kind;
constexpr size_t kPlaces = FactorPrior::kLags + 1;

// A step's class is its length's logarithm to base 2, within these; or that of a break.
constexpr int kShortestStep = -4;
constexpr int kLongestStep = 6;
constexpr int kBreak = kLongestStep + 1;
// A regression needs this many slots for each of its lags, and as many more.
constexpr double kSlotsForALag = 5;
constexpr double kLeastVariance = 1e-9;

// Numbered rows do not show a night. But U does: it jumps at one place in each season, by over
// twice as much as at the places beside it. Returns the first such slot, if there is one.
std::optional<size_t> FirstBreak(const Matrix& factors, size_t period) {
  constexpr double kJump = 4;  // in squares
  if (period < 4 || factors.rows() < 3 * period) return std::nullopt;
  Matrix squares(period, factors.columns());
  std::vector<double> totals(factors.columns(), kLeastVariance);
  for (size_t slot = 1; slot < factors.rows(); ++slot) {
    for (size_t c = 0; c < totals.size(); ++c) {
      const double square = std::pow(factors(slot, c) - factors(slot - 1, c), 2);
      squares(slot % period, c) += square;
      totals[c] += square;
    }
  }
  // Each factor has the same say, or the rough ones would have all of it.
  std::vector<double> changes(period);
  for (size_t place = 0; place < period; ++place) {
    for (size_t c = 0; c < totals.size(); ++c) changes[place] += squares(place, c) / totals[c];
  }
  const size_t place = std::ranges::max_element(changes) - changes.begin();
  const double beside =
      (changes[(place + 1) % period] + changes[(place + period - 1) % period]) / 2;
  return changes[place] > kJump * beside ? std::optional(place) : std::nullopt;
}

std::vector<int> StepClasses(const Slots& slots, const Matrix& factors) {
  std::vector<int> classes{kBreak};
  for (size_t slot = 1; slot < slots.size(); ++slot) {
    const double steps = (slots.times()[slot] - slots.times()[slot - 1]) / slots.step();
    classes.push_back(static_cast<int>(
        std::clamp<double>(std::round(std::log2(steps)), kShortestStep, kLongestStep)));
  }
  const bool even = std::all_of(classes.begin() + 1, classes.end(), [](int c) { return c == 0; });
  if (!even || slots.seasons().empty()) return classes;
  const size_t period = std::lround(slots.seasons()[0] / slots.step());
  for (size_t slot = FirstBreak(factors, period).value_or(slots.size()); slot < slots.size();
       slot += period)
    classes[slot] = kBreak;
  return classes;
}

std::vector<Neighbours> FindNeighbours(const Slots& slots, const std::vector<int>& classes) {
  std::vector<Neighbours> neighbours(slots.size());
  for (uint32_t slot = 0; slot < slots.size(); ++slot) {
    neighbours[slot].fill(Slots::kNone);
    neighbours[slot][0] = slot;
    if (slot > 0) neighbours[slot][1] = slot - 1;
    if (slot > 1 && classes[slot - 1] == 0) neighbours[slot][2] = slot - 2;
  }
  // In the order in which they are needed least: the last go first if slots are few.
  size_t place = 3;
  for (const double multiple : {1, 2}) {
    for (const double season : slots.seasons()) {
      const std::vector<uint32_t> before = slots.Before(multiple * season);
      for (size_t slot = 0; slot < slots.size(); ++slot) {
        if (before[slot] == Slots::kNone || before[slot] == 0) continue;
        neighbours[slot][place] = before[slot];
        neighbours[slot][place + 1] = before[slot] - 1;
      }
      place += 2;
    }
  }
  return neighbours;
}

// Over the slots of a kind: for each two places, a row of each factor's summed products.
struct Products {
  double count = 0;
  Matrix sums;
};

FEDMC_SIMD_CLONES void AddProducts(const Matrix& paths, const Neighbours& neighbours,
                                   const std::vector<size_t>& lags, Matrix& sums) {
  for (size_t i = 0; i < lags.size(); ++i) {
    const double* first = paths.row(neighbours[lags[i]]).data();
    for (size_t j = 0; j <= i; ++j) {
      const double* second = paths.row(neighbours[lags[j]]).data();
      double* sum = sums.row(lags[i] * kPlaces + lags[j]).data();
#pragma omp simd
      for (size_t c = 0; c < paths.columns(); ++c) sum[c] += first[c] * second[c];
    }
  }
}

// Of every kind that has this one's step and at least its lags.
Products Pooled(const Kind& kind, const std::vector<Kind>& kinds,
                const std::vector<Products>& all) {
  Products pooled{0, Matrix(all[0].sums.rows(), all[0].sums.columns())};
  for (size_t i = 0; i < kinds.size(); ++i) {
    if (kinds[i].step_class != kind.step_class || !std::ranges::includes(kinds[i].lags, kind.lags))
      continue;
    pooled.count += all[i].count;
    AddScaled(1, all[i].sums, pooled.sums);
  }
  return pooled;
}

void Regress(const Products& products, size_t factor, Kind& kind) {
  const size_t lags = kind.lags.size() - 1;
  const auto sum = [&](size_t i, size_t j) {
    return products.sums(kind.lags[std::max(i, j)] * kPlaces + kind.lags[std::min(i, j)], factor);
  };
  Matrix normal(lags, lags);
  Matrix right(lags, 1);
  for (size_t i = 0; i < lags; ++i) {
    for (size_t j = 0; j < lags; ++j) normal(i, j) = sum(i + 1, j + 1);
    normal(i, i) += kLeastVariance * products.count;
    right(i, 0) = sum(i + 1, 0);
  }
  const Matrix weights = Multiply(SymmetricPower(normal, -1), right);
  const double variance =
      (sum(0, 0) - Dot(weights, right)) / (products.count - static_cast<double>(lags));
  const double precision = kind.cells(0, factor) =
      1 / std::sqrt(std::max(variance, kLeastVariance));
  for (size_t i = 0; i < lags; ++i)
    kind.cells(kind.lags[i + 1], factor) = -precision * weights(i, 0);
}

// With too few slots of its own, a kind only fades from the slot before, as fast as all slots do.
void FadeAsAllDo(const std::vector<Products>& all, size_t factor, Kind& kind) {
  double lagged = 0;
  double squares = kLeastVariance;
  for (const Products& products : all) {
    lagged += products.sums(kPlaces, factor);
    squares += products.sums(0, factor);
  }
  const double fade = kind.step_class == kBreak ? 0
                                                : std::pow(std::clamp(lagged / squares, 0.0, 1.0),
                                                           std::ldexp(1.0, kind.step_class));
  const double precision = kind.cells(0, factor) =
      1 / std::sqrt(std::max(1 - fade * fade, kLeastVariance));
  kind.cells(1, factor) = -precision * fade;
}

Kind Fitted(Kind kind, const std::vector<Kind>& kinds, const std::vector<Products>& all) {
  const size_t rank = all[0].sums.columns();
  kind.cells = Matrix(kPlaces, rank);
  for (; kind.lags.size() > 1;
       kind.lags.resize(kind.lags.size() - (kind.lags.back() > 2 ? 2 : 1))) {
    const Products pooled = Pooled(kind, kinds, all);
    if (pooled.count >= kSlotsForALag * static_cast<double>(kind.lags.size())) {
      for (size_t c = 0; c < rank; ++c) Regress(pooled, c, kind);
      return kind;
    }
    if (kind.lags.size() == 2) break;
  }
  for (size_t c = 0; c < rank; ++c) FadeAsAllDo(all, c, kind);
  return kind;
}

// to += cells * from, factor by factor.
[[gnu::always_inline]] inline void AddTimes(std::span<const double> cells, const double* from,
                                            double* to) {
#pragma omp simd
  for (size_t c = 0; c < cells.size(); ++c) to[c] += cells[c] * from[c];
}

FEDMC_SIMD_CLONES void AddSurprise(const Kind& kind, const Neighbours& neighbours,
                                   const Matrix& factors, double* surprise) {
  for (const size_t lag : kind.lags)
    AddTimes(kind.cells.row(lag), factors.row(neighbours[lag]).data(), surprise);
}

// No slot pulls on a later one, so this works in place, from the first slot on.
FEDMC_SIMD_CLONES void SpreadPull(const Kind& kind, const Neighbours& neighbours, Matrix& pulls) {
  double* own = pulls.row(neighbours[0]).data();
  for (const size_t lag : std::span(kind.lags).subspan(1))
    AddTimes(kind.cells.row(lag), own, pulls.row(neighbours[lag]).data());
#pragma omp simd
  for (size_t c = 0; c < pulls.columns(); ++c) own[c] *= kind.cells(0, c);
}

}  // namespace

FactorPrior::FactorPrior(const Slots& slots, const Matrix& factors, const Matrix& doubt) {
  const std::vector<int> classes = StepClasses(slots, factors);
  neighbours_ = FindNeighbours(slots, classes);
  std::map<std::pair<int, std::vector<size_t>>, uint16_t> numbers;
  std::vector<Kind> kinds;
  std::vector<Products> products;
  std::pair<int, std::vector<size_t>> key;
  for (size_t slot = 0; slot < slots.size(); ++slot) {
    key.first = classes[slot];
    key.second.clear();
    for (size_t place = 0; place < kPlaces; ++place) {
      if (neighbours_[slot][place] != Slots::kNone) key.second.push_back(place);
    }
    const auto [found, added] = numbers.try_emplace(key, kinds.size());
    if (added) {
      kinds.push_back({key.first, key.second, {}});
      products.push_back({0, Matrix(kPlaces * kPlaces, factors.columns())});
    }
    Products& own = products[kind_of_.emplace_back(found->second)];
    ++own.count;
    for (const Matrix* paths : {&factors, &doubt})
      AddProducts(*paths, neighbours_[slot], key.second, own.sums);
  }
  for (const Kind& kind : kinds) kinds_.push_back(Fitted(kind, kinds, products));
}

Matrix FactorPrior::Surprises(const Matrix& factors) const {
  Matrix surprises(factors.rows(), factors.columns());
  for (size_t slot = 0; slot < factors.rows(); ++slot)
    AddSurprise(kinds_[kind_of_[slot]], neighbours_[slot], factors, surprises.row(slot).data());
  return surprises;
}

Matrix FactorPrior::Pull(Matrix surprises) const {
  for (size_t slot = 0; slot < surprises.rows(); ++slot)
    SpreadPull(kinds_[kind_of_[slot]], neighbours_[slot], surprises);
  return surprises;
}

}  // namespace fedmc::methods
