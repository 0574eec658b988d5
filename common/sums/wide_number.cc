#include "common/sums/wide_number.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "absl/numeric/int128.h"

namespace fedmc {
namespace {

constexpr int kUnitExponent = -1074;
constexpr unsigned kMantissaBits = 52;

}  // namespace

void ToWide(double value, WideSpan wide) {
  const auto bits = std::bit_cast<uint64_t>(std::abs(value));
  const uint64_t exponent = bits >> kMantissaBits;
  uint64_t mantissa = bits & ((uint64_t{1} << kMantissaBits) - 1);
  if (exponent > 0) mantissa |= uint64_t{1} << kMantissaBits;
  const uint64_t position = exponent > 0 ? exponent - 1 : 0;
  const absl::uint128 shifted = absl::uint128(mantissa) << static_cast<int>(position % 64);
  std::fill(wide.begin(), wide.end(), 0);
  wide[position / 64] = absl::Uint128Low64(shifted);
  wide[position / 64 + 1] = absl::Uint128High64(shifted);
  if (value < 0) NegateWide(wide);
}

double FromWide(ConstWideSpan wide) {
  std::array<uint64_t, kWideWords> magnitude{};
  std::copy(wide.begin(), wide.end(), magnitude.begin());
  const bool negative = magnitude.back() >> 63U != 0;
  if (negative) NegateWide(magnitude);
  long double value = 0;
  for (size_t i = 0; i < kWideWords; ++i) {
    value += std::ldexp(static_cast<long double>(magnitude[i]),
                        static_cast<int>(64 * i) + kUnitExponent);
  }
  return static_cast<double>(negative ? -value : value);
}

void AddWide(std::span<const uint64_t> terms, std::span<uint64_t> totals) {
  uint64_t carry = 0;
  for (size_t i = 0; i < totals.size(); ++i) {
    if (i % kWideWords == 0) carry = 0;
    const absl::uint128 sum = absl::uint128(totals[i]) + terms[i] + carry;
    totals[i] = absl::Uint128Low64(sum);
    carry = absl::Uint128High64(sum);
  }
}

void NegateWide(std::span<uint64_t> numbers) {
  bool carry = true;
  for (size_t i = 0; i < numbers.size(); ++i) {
    if (i % kWideWords == 0) carry = true;
    numbers[i] = ~numbers[i] + (carry ? 1 : 0);
    carry = carry && numbers[i] == 0;
  }
}

}  // namespace fedmc
