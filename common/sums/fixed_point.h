// Sums as integers. Masks cancel exactly in them, and the total does not depend on the order in
// which answers arrive.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "common/base/status.h"
#include "common/sums/grain.h"
#include "common/sums/sums.h"
#include "common/sums/wide_number.h"

namespace fedmc {

inline constexpr int kMaxUnitExponent = 1000;

// How the blocks of an answer are written.
struct Units {
  // A whole number of block i counts 2^exponents[i].
  std::array<int, kBlocks.size()> exponents{};
  // How many of the numbers of `rows` share a word. Each of the other blocks' has its own.
  int row_lanes = 1;
  // Those that travel, in their order. There are kPlainScalars or more.
  std::vector<Scalar> scalars = FirstScalars(kPlainScalars);
  // Whether the peaks do. They are exact, so a noisy answer has zeros in their place.
  bool peaks = true;
  // If it is there, `rows` are flattened first, in steps of `stretch` times it, and their peak is
  // that of the result. Another attempt at a request differs only in the stretch.
  Grain grain = {};
  double stretch = 1;

  Grain StretchedGrain() const;

  int LanesOf(size_t block) const { return block == 0 ? row_lanes : 1; }
  // Whether the total of `nodes` answers fits the block, if their largest magnitudes add up to
  // `peak`.
  bool Holds(size_t block, double peak, size_t nodes) const;
};

// The plain scalars of Sums, the peak of each block, and a count of nodes with a non-finite value.
inline constexpr size_t kScalarWords = (kPlainScalars + kBlocks.size() + 1) * kWideWords;

inline size_t ScalarWordCount(const Units& units) {
  return (units.scalars.size() + kBlocks.size() + 1) * kWideWords;
}

struct EncodedSums {
  std::vector<uint64_t> words;    // the blocks, modulo 2^64
  std::vector<uint64_t> scalars;  // ScalarWordCount, as wide numbers
};

// For each block, the sum over nodes of its largest magnitude. It bounds the total.
using Peaks = std::array<double, kBlocks.size()>;

size_t WordCount(const Sums& sums, const Units& units);

// Adds, or subtracts, the words whose bytes are `terms`.
void AddWords(std::string_view terms, bool subtract, uint64_t* totals);

// What does not fit, or is not finite, is sent as random words: zeros would lay bare the sum of
// the other nodes. The peaks tell the center.
EncodedSums Encode(Sums sums, const Units& units);

// Fills `sums`, which must have the right shape, from the total of `nodes` answers. A block is
// meaningful only if its peak fits. Fails if masks did not cancel or a value was not finite.
StatusOr<Peaks> Decode(const EncodedSums& total, const Units& units, size_t nodes, Sums& sums);

}  // namespace fedmc
