// Sums as integers. Masks cancel exactly in them, and the total does not depend on the order in
// which answers arrive.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "common/base/status.h"
#include "common/sums/exchange.h"
#include "common/sums/wide_number.h"

namespace fedmc {

// A word of block i counts 2^exponents[i].
using UnitExponents = std::array<int, kBlocks.size()>;
inline constexpr int kMaxUnitExponent = 1000;

// A block fits if the nodes' largest magnitudes add up to less than 2^kWordBits units.
inline constexpr int kWordBits = 62;

// The scalars of Sums, the peak of each block, and a count of nodes with a non-finite value.
inline constexpr size_t kScalarWords = (kScalars.size() + kBlocks.size() + 1) * kWideWords;

struct EncodedSums {
  std::vector<uint64_t> words;    // the blocks, modulo 2^64
  std::vector<uint64_t> scalars;  // kScalarWords, as wide numbers
};

// For each block, the sum over nodes of its largest magnitude. It bounds the total.
using Peaks = std::array<double, kBlocks.size()>;

size_t WordCount(const Sums& sums);

// Adds, or subtracts, the words whose bytes are `terms`.
void AddWords(std::string_view terms, bool subtract, uint64_t* totals);

// What does not fit, or is not finite, is sent as random words: zeros would lay bare the sum of
// the other nodes. The peaks tell the center.
EncodedSums Encode(const Sums& sums, const UnitExponents& exponents);

// Fills `sums`, which must have the right shape, from the total of `nodes` answers. A block is
// meaningful only if its peak fits. Fails if masks did not cancel or a value was not finite.
StatusOr<Peaks> Decode(const EncodedSums& total, const UnitExponents& exponents, size_t nodes,
                       Sums& sums);

}  // namespace fedmc
