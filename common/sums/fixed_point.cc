#include "common/sums/fixed_point.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "common/base/simd_clones.h"
#include "common/tls/crypto.h"

namespace fedmc {
namespace {

constexpr size_t kFirstPeak = kScalars.size();
constexpr size_t kNonFiniteCount = kFirstPeak + kBlocks.size();

// Not finite if any value is not: without the sign, doubles order as their bits do, NaN last.
FEDMC_SIMD_CLONES double Peak(std::span<const double> values) {
  uint64_t peak = 0;
  for (const double value : values) peak = std::max(peak, std::bit_cast<uint64_t>(std::abs(value)));
  return std::bit_cast<double>(peak);
}

FEDMC_SIMD_CLONES void ToWords(std::span<const double> values, double per_unit, uint64_t* words) {
  for (const double value : values)
    *words++ = static_cast<uint64_t>(static_cast<int64_t>(value * per_unit));
}

FEDMC_SIMD_CLONES void FromWords(const uint64_t* words, double unit, std::span<double> values) {
  for (double& value : values) value = static_cast<double>(static_cast<int64_t>(*words++)) * unit;
}

}  // namespace

FEDMC_SIMD_CLONES void AddWords(std::string_view terms, bool subtract, uint64_t* totals) {
  using UnalignedWord = uint64_t __attribute__((aligned(1), may_alias));
  const UnalignedWord* words = reinterpret_cast<const UnalignedWord*>(terms.data());
  const size_t count = terms.size() / sizeof(uint64_t);
  const uint64_t flip = subtract ? UINT64_MAX : 0;  // (x ^ flip) - flip is -x or x
#pragma omp simd
  for (size_t i = 0; i < count; ++i) totals[i] += (words[i] ^ flip) - flip;
}

size_t WordCount(const Sums& sums) {
  size_t count = 0;
  for (const auto block : kBlocks) count += (sums.*block).size();
  return count;
}

EncodedSums Encode(const Sums& sums, const UnitExponents& exponents) {
  EncodedSums encoded{std::vector<uint64_t>(WordCount(sums)), std::vector<uint64_t>(kScalarWords)};
  std::vector<double> scalars;
  for (const auto scalar : kScalars) scalars.push_back(sums.*scalar);

  std::span<uint64_t> words = encoded.words;
  for (size_t i = 0; i < kBlocks.size(); ++i) {
    const std::span<const double> values = (sums.*kBlocks[i]).cells();
    const double per_unit = std::ldexp(1.0, -exponents[i]);
    scalars.push_back(Peak(values));
    if (scalars.back() * per_unit < std::ldexp(1.0, kWordBits)) {
      ToWords(values, per_unit, words.data());
    } else {
      FillRandom(std::as_writable_bytes(words.first(values.size())));
    }
    words = words.subspan(values.size());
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

StatusOr<Peaks> Decode(const EncodedSums& total, const UnitExponents& exponents, size_t nodes,
                       Sums& sums) {
  const auto scalar = [&](size_t i) {
    return FromWide(ConstWideSpan(&total.scalars[i * kWideWords], kWideWords));
  };
  const double non_finite = scalar(kNonFiniteCount);
  bool finite = non_finite == 0;
  if (!finite && !(non_finite >= 1 && non_finite <= static_cast<double>(nodes))) {
    return FederationError("the masks did not cancel, so some node's answer is corrupt");
  }
  for (size_t i = 0; i < kScalars.size(); ++i) {
    sums.*kScalars[i] = scalar(i);
    finite = finite && std::isfinite(sums.*kScalars[i]);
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
    FromWords(word, std::ldexp(1.0, exponents[i]), (sums.*kBlocks[i]).cells());
    word += (sums.*kBlocks[i]).size();
  }
  return peaks;
}

}  // namespace fedmc
