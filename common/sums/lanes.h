// Several small integers in one 64-bit word. The word is the sum of each integer times a power of
// two, so adding words modulo 2^64 adds their lanes, and masks and totals need not know of them.
//
// With W words, lane l of word i holds cell l W + i, and counts 2^(l * LaneBits).
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "common/base/matrix.h"

namespace fedmc {

inline constexpr int kMostLanes = 8;
// Of an answer that has been flattened.
inline constexpr int kMostFlatLanes = 16;

// With the sign.
inline int LaneBits(int lanes) { return 64 / lanes; }
inline size_t WordsFor(size_t cells, int lanes) { return (cells + lanes - 1) / lanes; }

// The most lanes that are `bits` wide. A small matrix gets fewer, as it has nothing to save.
int LanesFor(size_t cells, int bits);

// Writes values * per_unit as whole numbers. Each must fit its lane.
void PackLanes(std::span<const double> values, double per_unit, int lanes, uint64_t* words);
void UnpackLanes(const uint64_t* words, double unit, int lanes, std::span<double> values);

// A matrix as whole multiples of a power of two for each column, which its largest cell sets.
struct PackedMatrix {
  int lanes = 1;
  std::vector<int32_t> exponents;
  std::vector<uint64_t> words;

  bool operator==(const PackedMatrix&) const = default;
};

PackedMatrix Pack(const Matrix& matrix, int lanes);
// `packed.words` must hold `rows` rows.
Matrix Unpack(const PackedMatrix& packed, size_t rows);

// A packed matrix's multiples, modulo 2^32, so that no arithmetic on them can overflow.
using WholeCells = LineVector<uint32_t>;
WholeCells UnpackWhole(const PackedMatrix& matrix, size_t count);
// Sets the words of `matrix`, in its lanes.
void PackWhole(const WholeCells& cells, PackedMatrix& matrix);

// Rounds `matrix` to what Pack keeps of it. Packing the result loses nothing more.
void RoundToLanes(int lanes, Matrix& matrix);

}  // namespace fedmc
