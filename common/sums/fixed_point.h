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

inline constexpr int kMaxUnitExponent = 1000;

// How the blocks of an answer are written.
struct Units {
  // A whole number of block i counts 2^exponents[i].
  std::array<int, kBlocks.size()> exponents{};
  // How many of the numbers of `rows` share a word. Each of the other blocks' has its own.
  int row_lanes = 1;
  // Whether the scalars beyond kPlainScalars travel too.
  bool later_scalars = false;
  // Whether the peaks do. They are exact, so a noisy answer has zeros in their place.
  bool peaks = true;
  // Whether the last kListScalars travel, after the later ones.
  bool list_scalars = false;

  void ChooseScalars(const Request& request) {
    later_scalars = !request.IsPlain();
    list_scalars = request.ask == Ask::kListScores;
  }
  int LanesOf(size_t block) const { return block == 0 ? row_lanes : 1; }
  // Whether the total of `nodes` answers fits the block, if their largest magnitudes add up to
  // `peak`.
  bool Holds(size_t block, double peak, size_t nodes) const;
};

// Those of every noisy answer. Its numbers are whole units already, and cannot overflow.
inline constexpr Units kNoisyUnits{{-kNoisyDigits, -kNoisyDigits, -kNoisyDigits}, 1, false, false};

// The plain scalars of Sums, the peak of each block, and a count of nodes with a non-finite value.
inline constexpr size_t kScalarWords = (kPlainScalars + kBlocks.size() + 1) * kWideWords;
// With the later scalars after those.
inline constexpr size_t kMostScalarWords = (kScalars.size() + kBlocks.size() + 1) * kWideWords;

inline size_t ScalarCount(const Units& units) {
  if (!units.later_scalars) return kPlainScalars;
  return kScalars.size() - (units.list_scalars ? 0 : kListScalars);
}

inline size_t ScalarWordCount(const Units& units) {
  return (ScalarCount(units) + kBlocks.size() + 1) * kWideWords;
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
EncodedSums Encode(const Sums& sums, const Units& units);

// Fills `sums`, which must have the right shape, from the total of `nodes` answers. A block is
// meaningful only if its peak fits. Fails if masks did not cancel or a value was not finite.
StatusOr<Peaks> Decode(const EncodedSums& total, const Units& units, size_t nodes, Sums& sums);

}  // namespace fedmc
