#include "methods/timed/factor_prior.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <optional>
#include <utility>

#include "common/algebra/linear_algebra.h"
#include "common/base/simd_clones.h"
#include "methods/timed/factor_lanes.h"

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

// Adds those of the slots from `first` up to `last`, which are of one kind. Each sum stays in a
// register meanwhile.
FEDMC_SIMD_CLONES void AddProducts(const Matrix& paths, const Neighbours* first,
                                   const Neighbours* last, const std::vector<size_t>& lags,
                                   Matrix& sums) {
  const size_t vectors = paths.columns() / kFactorLanes;
  for (size_t v = 0; v < vectors; ++v) {
    const FactorLanes* cells = LanesOf(paths) + v;
    for (size_t i = 0; i < lags.size(); ++i) {
      FactorLanes products[kPlaces]{};
      for (const Neighbours* slot = first; slot < last; ++slot) {
        const FactorLanes own = cells[(*slot)[lags[i]] * vectors];
#pragma GCC unroll 16
        for (size_t j = 0; j < kPlaces; ++j) {
          if (j <= i) products[j] += own * cells[(*slot)[lags[j]] * vectors];
        }
      }
#pragma GCC unroll 16
      for (size_t j = 0; j < kPlaces; ++j) {
        if (j <= i) LanesOf(sums)[(lags[i] * kPlaces + lags[j]) * vectors + v] += products[j];
      }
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

// The padding is white noise.
Kind Fitted(Kind kind, size_t rank, const std::vector<Kind>& kinds,
            const std::vector<Products>& all) {
  kind.cells = Matrix(kPlaces, LaneWidth(rank));
  std::ranges::fill(kind.cells.row(0), 1);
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

FEDMC_SIMD_CLONES void FindSurprises(const Kind* kinds, const uint16_t* kind_of,
                                     const Neighbours* neighbours, const Matrix& factors,
                                     Matrix& surprises) {
  const size_t vectors = factors.columns() / kFactorLanes;
  for (size_t slot = 0; slot < factors.rows(); ++slot) {
    const Kind& kind = kinds[kind_of[slot]];
    const std::span<const size_t> lags = kind.lags;
    for (size_t v = 0; v < vectors; ++v) {
      const FactorLanes* cells = LanesOf(kind.cells) + v;
      const FactorLanes* from = LanesOf(factors) + v;
      FactorLanes surprise{};
      for (const size_t lag : lags)
        surprise += cells[lag * vectors] * from[neighbours[slot][lag] * vectors];
      LanesOf(surprises)[slot * vectors + v] = surprise;
    }
  }
}

// No slot pulls on a later one, so this works in place, from the first slot on.
FEDMC_SIMD_CLONES void SpreadPulls(const Kind* kinds, const uint16_t* kind_of,
                                   const Neighbours* neighbours, Matrix& pulls) {
  const size_t vectors = pulls.columns() / kFactorLanes;
  const size_t slots = pulls.rows();
  FactorLanes* const all = LanesOf(pulls);
  for (size_t slot = 0; slot < slots; ++slot) {
    const Kind& kind = kinds[kind_of[slot]];
    const std::span<const size_t> lags = std::span(kind.lags).subspan(1);
    const FactorLanes* const of_kind = LanesOf(kind.cells);
    for (size_t v = 0; v < vectors; ++v) {
      const FactorLanes own = all[slot * vectors + v];
      for (const size_t lag : lags)
        all[neighbours[slot][lag] * vectors + v] += of_kind[lag * vectors + v] * own;
      all[slot * vectors + v] = of_kind[v] * own;
    }
  }
}

}  // namespace

FactorPrior::FactorPrior(const Slots& slots, const Matrix& factors, const Matrix& doubt)
    : rank_(factors.columns()) {
  const std::vector<int> classes = StepClasses(slots, factors);
  neighbours_ = FindNeighbours(slots, classes);
  std::map<std::pair<int, uint32_t>, uint16_t> numbers;
  std::vector<Kind> kinds;
  for (size_t slot = 0; slot < slots.size(); ++slot) {
    uint32_t places = 0;
    for (size_t place = 0; place < kPlaces; ++place)
      places |= neighbours_[slot][place] != Slots::kNone ? 1U << place : 0;
    const auto [found, added] = numbers.try_emplace({classes[slot], places}, kinds.size());
    kind_of_.push_back(found->second);
    if (!added) continue;
    Kind& kind = kinds.emplace_back(Kind{classes[slot], {}, {}});
    for (; places != 0; places &= places - 1) kind.lags.push_back(std::countr_zero(places));
  }

  constexpr size_t kSlotsInCache = 32;
  std::vector products(kinds.size(), Products{0, Matrix(kPlaces * kPlaces, LaneWidth(rank_))});
  const std::array paths{InLanes(factors), InLanes(doubt)};
  for (size_t first = 0, last = 0; first < slots.size(); first = last) {
    while (last < std::min(slots.size(), first + kSlotsInCache) &&
           kind_of_[last] == kind_of_[first])
      ++last;
    Products& own = products[kind_of_[first]];
    own.count += static_cast<double>(last - first);
    for (const Matrix& path : paths)
      AddProducts(path, &neighbours_[first], neighbours_.data() + last, kinds[kind_of_[first]].lags,
                  own.sums);
  }
  for (const Kind& kind : kinds) kinds_.push_back(Fitted(kind, rank_, kinds, products));
}

FactorPrior FactorPrior::Of(FactorRange factors) const {
  FactorPrior part = *this;
  part.rank_ = factors.count;
  for (Kind& kind : part.kinds_)
    kind.cells = InLanes(kind.cells, {factors.first, LaneWidth(factors.count)});
  return part;
}

std::vector<double> FactorPrior::MeanPrecisions() const {
  std::vector<double> shares(kinds_.size());
  for (const uint16_t kind : kind_of_) shares[kind] += 1 / static_cast<double>(slots());
  std::vector<double> means(rank_);
  for (size_t i = 0; i < kinds_.size(); ++i) {
    const std::vector<double> squares =
        ColumnSquares(std::vector(kPlaces, shares[i]), kinds_[i].cells);
    for (size_t c = 0; c < means.size(); ++c) means[c] += squares[c];
  }
  return means;
}

void FactorPrior::Surprises(const Matrix& factors, Matrix& surprises) const {
  if (surprises.size() != factors.size()) surprises = Matrix(factors.rows(), factors.columns());
  FindSurprises(kinds_.data(), kind_of_.data(), neighbours_.data(), factors, surprises);
}

void FactorPrior::Pull(Matrix& surprises) const {
  SpreadPulls(kinds_.data(), kind_of_.data(), neighbours_.data(), surprises);
}

}  // namespace fedmc::methods
