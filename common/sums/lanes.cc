#include "common/sums/lanes.h"

#include <algorithm>
#include <cmath>

#include "common/base/simd_clones.h"

namespace fedmc {
namespace {

// 16 KiB: what the scalars and the framing of a few messages take anyway.
constexpr size_t kWordsWorthSaving = 2048;
constexpr int kLowestExponent = -1000;

FEDMC_SIMD_CLONES void AddLane(std::span<const double> values, double per_unit, double half,
                               unsigned shift, uint64_t* words) {
#pragma omp simd
  for (size_t i = 0; i < values.size(); ++i) {
    const double units = values[i] * per_unit + std::copysign(half, values[i]);
    words[i] += static_cast<uint64_t>(static_cast<int64_t>(units)) << shift;
  }
}

// `bias` lifts each lower lane by half its range, which undoes what negative lanes borrowed.
FEDMC_SIMD_CLONES void TakeLane(const uint64_t* words, uint64_t bias, unsigned above,
                                unsigned others, double unit, std::span<double> values) {
#pragma omp simd
  for (size_t i = 0; i < values.size(); ++i) {
    values[i] = static_cast<double>(static_cast<int64_t>((words[i] + bias) << above) >> others);
    values[i] *= unit;
  }
}

FEDMC_SIMD_CLONES std::vector<int32_t> ColumnExponents(const Matrix& matrix, int lanes) {
  std::vector<double> peaks(matrix.columns());
  for (size_t j = 0; j < matrix.rows(); ++j) {
    const double* row = matrix.row(j).data();
#pragma omp simd
    for (size_t c = 0; c < peaks.size(); ++c)
      peaks[c] = std::abs(row[c]) > peaks[c] ? std::abs(row[c]) : peaks[c];
  }
  std::vector<int32_t> exponents;
  for (const double peak : peaks) {
    exponents.push_back(peak > 0 ? std::max(std::ilogb(peak) + 2 - LaneBits(lanes), kLowestExponent)
                                 : 0);
  }
  return exponents;
}

FEDMC_SIMD_CLONES void ShiftColumns(const std::vector<int32_t>& exponents, int sign,
                                    Matrix& matrix) {
  std::vector<double> factors;
  for (const int32_t exponent : exponents) factors.push_back(std::ldexp(1.0, sign * exponent));
  for (size_t j = 0; j < matrix.rows(); ++j) {
    double* row = matrix.row(j).data();
#pragma omp simd
    for (size_t c = 0; c < factors.size(); ++c) row[c] *= factors[c];
  }
}

FEDMC_SIMD_CLONES void RoundWithin(double limit, std::span<double> values) {
  constexpr double kNoFraction = 0x1.8p52;  // a double this large has no room for one
#pragma omp simd
  for (size_t i = 0; i < values.size(); ++i) {
    const double whole = (values[i] + kNoFraction) - kNoFraction;
    values[i] = whole > limit ? limit : whole < -limit ? -limit : whole;
  }
}

// Turns the cells into whole numbers, and returns their units.
std::vector<int32_t> ToUnits(int lanes, Matrix& matrix) {
  std::vector<int32_t> exponents = ColumnExponents(matrix, lanes);
  ShiftColumns(exponents, -1, matrix);
  RoundWithin(std::ldexp(1.0, LaneBits(lanes) - 1) - 1, matrix.cells());
  return exponents;
}

}  // namespace

int LanesFor(size_t cells, int bits) {
  const size_t worthwhile = (cells + kWordsWorthSaving - 1) / kWordsWorthSaving;
  return static_cast<int>(
      std::clamp<size_t>(std::min<size_t>(64 / std::max(bits, 1), worthwhile), 1, kMostLanes));
}

void PackLanes(std::span<const double> values, double per_unit, int lanes, uint64_t* words) {
  const size_t count = WordsFor(values.size(), lanes);
  // A whole word is truncated, as protocol 1 has it. In a narrow lane that bias would show.
  const double half = lanes > 1 ? 0.5 : 0;
  std::fill_n(words, count, 0);
  for (unsigned shift = 0; !values.empty(); shift += LaneBits(lanes)) {
    const std::span<const double> lane = values.first(std::min(count, values.size()));
    AddLane(lane, per_unit, half, shift, words);
    values = values.subspan(lane.size());
  }
}

void UnpackLanes(const uint64_t* words, double unit, int lanes, std::span<double> values) {
  const size_t count = WordsFor(values.size(), lanes);
  const unsigned bits = LaneBits(lanes);
  uint64_t bias = 0;
  for (unsigned shift = 0; !values.empty(); shift += bits) {
    const std::span<double> lane = values.first(std::min(count, values.size()));
    TakeLane(words, bias, 64 - bits - shift, 64 - bits, unit, lane);
    bias += uint64_t{1} << (shift + bits - 1);
    values = values.subspan(lane.size());
  }
}

PackedMatrix Pack(Matrix matrix, int lanes) {
  PackedMatrix packed{lanes, ToUnits(lanes, matrix),
                      std::vector<uint64_t>(WordsFor(matrix.size(), lanes))};
  PackLanes(matrix.cells(), 1, lanes, packed.words.data());
  return packed;
}

Matrix Unpack(const PackedMatrix& packed, size_t rows) {
  Matrix matrix(rows, packed.exponents.size());
  UnpackLanes(packed.words.data(), 1, packed.lanes, matrix.cells());
  ShiftColumns(packed.exponents, 1, matrix);
  return matrix;
}

void RoundToLanes(int lanes, Matrix& matrix) {
  if (lanes > 1) ShiftColumns(ToUnits(lanes, matrix), 1, matrix);
}

}  // namespace fedmc
