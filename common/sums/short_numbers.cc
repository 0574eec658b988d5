#include "common/sums/short_numbers.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "common/base/huge_pages.h"
#include "common/base/simd_clones.h"

namespace fedmc {
namespace {

constexpr unsigned kDroppedBits = 45;
constexpr uint64_t kDroppedMask = (uint64_t{1} << kDroppedBits) - 1;

[[gnu::always_inline]] inline bool IsInShortRange(double number) {
  const uint64_t exponent = (std::bit_cast<uint64_t>(number) >> 52U) & 0x7ffU;
  return exponent - (1023 - 100) <= 200;
}

FEDMC_SIMD_CLONES bool AreShort(std::span<const double> numbers) {
  uint64_t faults = 0;
#pragma omp simd reduction(| : faults)
  for (size_t i = 0; i < numbers.size(); ++i) {
    const auto bits = std::bit_cast<uint64_t>(numbers[i]);
    faults |= IsInShortRange(numbers[i]) ? bits & kDroppedMask : bits << 1U;
  }
  return faults == 0;
}

}  // namespace

FEDMC_SIMD_CLONES void RoundToShort(std::span<double> numbers) {
#pragma omp simd
  for (size_t i = 0; i < numbers.size(); ++i) {
    const auto bits = std::bit_cast<uint64_t>(numbers[i]);
    const uint64_t rounded = (bits + kDroppedMask / 2) & ~kDroppedMask;
    numbers[i] = std::bit_cast<double>(IsInShortRange(numbers[i]) ? rounded : bits);
  }
}

FEDMC_SIMD_CLONES std::vector<uint16_t> PackShort(std::span<const double> numbers) {
  constexpr size_t kFirstLook = 64;
  std::vector<uint16_t> packed;
  if (!AreShort(numbers.first(std::min(kFirstLook, numbers.size()))) || !AreShort(numbers))
    return packed;
  ResizeHuge(numbers.size(), packed);
  uint16_t* to = packed.data();
#pragma omp simd
  for (size_t i = 0; i < numbers.size(); ++i)
    to[i] = static_cast<uint16_t>(std::bit_cast<uint32_t>(static_cast<float>(numbers[i])) >> 16U);
  return packed;
}

void UnpackShort(std::span<const uint16_t> packed, std::span<double> numbers) {
  for (size_t i = 0; i < numbers.size(); ++i)
    numbers[i] = std::bit_cast<float>(uint32_t{packed[i]} << 16U);
}

}  // namespace fedmc
