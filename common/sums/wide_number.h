// Integers modulo 2^2176 in units of 2^-1074. Every finite double is one exactly, so scalars can
// be masked and summed with no scale to agree on, in any order.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace fedmc {

inline constexpr size_t kWideWords = 34;

// Two's complement, the least significant word first.
using WideSpan = std::span<uint64_t, kWideWords>;
using ConstWideSpan = std::span<const uint64_t, kWideWords>;

// `value` must be finite.
void ToWide(double value, WideSpan wide);
double FromWide(ConstWideSpan wide);

// Each of these works on every wide number in an array of them.
void AddWide(std::span<const uint64_t> terms, std::span<uint64_t> totals);
void NegateWide(std::span<uint64_t> numbers);

}  // namespace fedmc
