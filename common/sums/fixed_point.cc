#include "common/sums/fixed_point.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "common/base/simd_clones.h"
#include "common/sums/flattening.h"
#include "common/sums/lanes.h"
#include "common/sums/short_numbers.h"
#include "common/tls/crypto.h"

namespace fedmc {
namespace {

constexpr size_t kFirstPeak = kPlainScalars;
constexpr size_t kNonFiniteCount = kFirstPeak + kBlocks.size();

size_t PlaceOf(size_t scalar) {
  return scalar < kPlainScalars ? scalar : scalar + kBlocks.size() + 1;
}

// Not finite if any value is not: without the sign, doubles order as their bits do, NaN last.
FEDMC_SIMD_CLONES double Peak(std::span<const double> values) {
  uint64_t peak = 0;
  for (const double value : values) peak = std::max(peak, std::bit_cast<uint64_t>(std::abs(value)));
  return std::bit_cast<double>(peak);
}

}  // namespace

Grain Units::StretchedGrain() const {
  Grain stretched = grain;
  for (double& step : stretched.columns) step *= stretch;
  return stretched;
}

bool Units::Holds(size_t block, double peak, size_t nodes) const {
  constexpr int kWordBits = 62;
  // Each node's rounding may add half a unit.
  return std::ldexp(peak, -exponents[block]) + static_cast<double>(nodes) / 2 <
         std::ldexp(1.0, std::min(LaneBits(LanesOf(block)) - 1, kWordBits));
}

FEDMC_SIMD_CLONES void AddWords(std::string_view terms, bool subtract, uint64_t* totals) {
  using UnalignedWord = uint64_t __attribute__((aligned(1), may_alias));
  const UnalignedWord* words = reinterpret_cast<const UnalignedWord*>(terms.data());
  const size_t count = terms.size() / sizeof(uint64_t);
  const uint64_t flip = subtract ? UINT64_MAX : 0;  // (x ^ flip) - flip is -x or x
#pragma omp simd
  for (size_t i = 0; i < count; ++i) totals[i] += (words[i] ^ flip) - flip;
}

size_t WordCount(const Sums& sums, const Units& units) {
  size_t count = 0;
  for (size_t i = 0; i < kBlocks.size(); ++i)
    count += WordsFor((sums.*kBlocks[i]).size(), units.LanesOf(i));
  return count;
}

EncodedSums Encode(Sums sums, const Units& units) {
  if (!units.grain.empty()) Flatten(units.StretchedGrain(), sums.rows);
  EncodedSums encoded{std::vector<uint64_t>(WordCount(sums, units)),
                      std::vector<uint64_t>(ScalarWordCount(units))};
  std::vector<double> scalars(encoded.scalars.size() / kWideWords);
  for (size_t i = 0; i < units.scalars.size(); ++i) scalars[PlaceOf(i)] = units.scalars[i].Of(sums);

  std::span<uint64_t> words = encoded.words;
  for (size_t i = 0; i < kBlocks.size(); ++i) {
    const std::span<const double> values = (sums.*kBlocks[i]).cells();
    const size_t count = WordsFor(values.size(), units.LanesOf(i));
    scalars[kFirstPeak + i] = units.peaks ? Peak(values) : 0;
    if (units.Holds(i, scalars[kFirstPeak + i], 1)) {
      PackLanes(values, std::ldexp(1.0, -units.exponents[i]), units.LanesOf(i), words.data());
    } else {
      FillRandom(std::as_writable_bytes(words.first(count)));
    }
    words = words.subspan(count);
  }

  const auto wide = [&](size_t i) {
    return WideSpan(&encoded.scalars[i * kWideWords], kWideWords);
  };
  if (AllFinite(scalars)) {
    for (size_t i = 0; i < scalars.size(); ++i) ToWide(scalars[i], wide(i));
  } else {
    FillRandom(std::as_writable_bytes(std::span(encoded.scalars)));
    ToWide(1, wide(kNonFiniteCount));
  }
  return encoded;
}

StatusOr<Peaks> Decode(const EncodedSums& total, const Units& units, size_t nodes, Sums& sums) {
  const auto scalar = [&](size_t i) {
    return FromWide(ConstWideSpan(&total.scalars[i * kWideWords], kWideWords));
  };
  const double non_finite = scalar(kNonFiniteCount);
  bool finite = non_finite == 0;
  if (!finite && !(non_finite >= 1 && non_finite <= static_cast<double>(nodes))) {
    return FederationError("the masks did not cancel, so some node's answer is corrupt");
  }
  for (size_t i = 0; i < units.scalars.size(); ++i) {
    const double value = units.scalars[i].In(sums) = scalar(PlaceOf(i));
    finite = finite && std::isfinite(value);
  }
  if (!finite) {
    return NumericalError(
        "a node computed a value that is not finite; look for values near 1e308 "
        "in the data, and lower --step if it is set");
  }
  if (sums.nodes != static_cast<double>(nodes)) {
    return FederationError("the total does not add up to {} answers, so one is corrupt", nodes);
  }

  Peaks peaks{};
  const uint64_t* word = total.words.data();
  for (size_t i = 0; i < kBlocks.size(); ++i) {
    peaks[i] = scalar(kFirstPeak + i);
    const std::span<double> values = (sums.*kBlocks[i]).cells();
    UnpackLanes(word, std::ldexp(1.0, units.exponents[i]), units.LanesOf(i), values);
    word += WordsFor(values.size(), units.LanesOf(i));
  }
  if (units.grain.empty()) return peaks;
  Unflatten(units.StretchedGrain(), sums.rows);
  constexpr int kBitsOfAShortTotal = 10;
  if (LaneBits(units.row_lanes) <= kBitsOfAShortTotal) RoundToShort(sums.rows.cells());
  return peaks;
}

}  // namespace fedmc
