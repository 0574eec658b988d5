#include "common/sums/lanes.h"

#include <algorithm>
#include <cmath>

#include "common/base/simd_clones.h"
#include "common/sums/nearest_whole.h"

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

[[gnu::always_inline]] inline double WholeWithin(double limit, double value) {
  const double whole = NearestWhole(value);
  return whole > limit ? limit : whole < -limit ? -limit : whole;
}

// These take runs of cells, with a factor for each. A run is several rows, or a narrow matrix
// would keep the vectors short.
FEDMC_SIMD_CLONES void RoundRun(const double* per_unit, const double* units, double limit,
                                std::span<double> cells) {
#pragma omp simd
  for (size_t i = 0; i < cells.size(); ++i)
    cells[i] = WholeWithin(limit, cells[i] * per_unit[i]) * units[i];
}

FEDMC_SIMD_CLONES void AddRun(const double* per_unit, double limit, unsigned shift,
                              std::span<const double> cells, uint64_t* words) {
#pragma omp simd
  for (size_t i = 0; i < cells.size(); ++i) {
    const double whole = WholeWithin(limit, cells[i] * per_unit[i]);
    words[i] += static_cast<uint64_t>(static_cast<int64_t>(whole)) << shift;
  }
}

FEDMC_SIMD_CLONES void ScaleRun(const double* factors, std::span<double> cells) {
#pragma omp simd
  for (size_t i = 0; i < cells.size(); ++i) cells[i] *= factors[i];
}

constexpr size_t kRunCells = 1024;

// For a run that starts in any column: from the one of its first cell on.
std::vector<double> PowersOfTwo(const std::vector<int32_t>& exponents, int sign) {
  std::vector<double> factors;
  for (const int32_t exponent : exponents) factors.push_back(std::ldexp(1.0, sign * exponent));
  for (size_t i = 0; i < kRunCells && !exponents.empty(); ++i) factors.push_back(factors[i]);
  return factors;
}

double LargestIn(int lanes) { return std::ldexp(1.0, LaneBits(lanes) - 1) - 1; }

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

PackedMatrix Pack(const Matrix& matrix, int lanes) {
  PackedMatrix packed{lanes, ColumnExponents(matrix, lanes),
                      std::vector<uint64_t>(WordsFor(matrix.size(), lanes))};
  const std::vector<double> per_unit = PowersOfTwo(packed.exponents, -1);
  const size_t words = packed.words.size();
  for (size_t word = 0; word < words; word += kRunCells) {
    unsigned shift = 0;
    for (size_t at = word; at < matrix.size(); at += words, shift += LaneBits(lanes)) {
      AddRun(&per_unit[at % matrix.columns()], LargestIn(lanes), shift,
             matrix.cells().subspan(at, std::min({kRunCells, words - word, matrix.size() - at})),
             &packed.words[word]);
    }
  }
  return packed;
}

Matrix Unpack(const PackedMatrix& packed, size_t rows) {
  Matrix matrix = Matrix::Unset(rows, packed.exponents.size());
  const std::vector<double> units = PowersOfTwo(packed.exponents, 1);
  const size_t words = packed.words.size();
  const unsigned bits = LaneBits(packed.lanes);
  for (size_t word = 0; word < words; word += kRunCells) {
    uint64_t bias = 0;
    unsigned shift = 0;
    for (size_t at = word; at < matrix.size(); at += words, shift += bits) {
      const std::span<double> run =
          matrix.cells().subspan(at, std::min({kRunCells, words - word, matrix.size() - at}));
      TakeLane(&packed.words[word], bias, 64 - bits - shift, 64 - bits, 1, run);
      ScaleRun(&units[at % matrix.columns()], run);
      bias += uint64_t{1} << (shift + bits - 1);
    }
  }
  return matrix;
}

FEDMC_SIMD_CLONES WholeCells UnpackWhole(const PackedMatrix& matrix, size_t count) {
  WholeCells cells(count);
  const size_t words = matrix.words.size();
  const unsigned bits = LaneBits(matrix.lanes);
  uint64_t bias = 0;
  for (size_t first = 0, shift = 0; first < count; first += words, shift += bits) {
    const uint64_t* from = matrix.words.data();
    uint32_t* to = &cells[first];
    const size_t length = std::min(words, count - first);
#pragma omp simd
    for (size_t i = 0; i < length; ++i)
      to[i] = static_cast<int64_t>((from[i] + bias) << (64 - bits - shift)) >> (64 - bits);
    bias += uint64_t{1} << (shift + bits - 1);
  }
  return cells;
}

FEDMC_SIMD_CLONES void PackWhole(const WholeCells& cells, PackedMatrix& matrix) {
  const size_t words = WordsFor(cells.size(), matrix.lanes);
  matrix.words.assign(words, 0);
  uint64_t* to = matrix.words.data();
  for (size_t first = 0, shift = 0; first < cells.size();
       first += words, shift += LaneBits(matrix.lanes)) {
    const uint32_t* from = &cells[first];
    const size_t length = std::min(words, cells.size() - first);
#pragma omp simd
    for (size_t i = 0; i < length; ++i)
      to[i] += static_cast<uint64_t>(int64_t{static_cast<int32_t>(from[i])}) << shift;
  }
}

void RoundToLanes(int lanes, Matrix& matrix) {
  if (lanes == 1) return;
  const std::vector<int32_t> exponents = ColumnExponents(matrix, lanes);
  const std::vector<double> per_unit = PowersOfTwo(exponents, -1);
  const std::vector<double> units = PowersOfTwo(exponents, 1);
  for (size_t at = 0; at < matrix.size(); at += kRunCells) {
    RoundRun(&per_unit[at % matrix.columns()], &units[at % matrix.columns()], LargestIn(lanes),
             matrix.cells().subspan(at, std::min(kRunCells, matrix.size() - at)));
  }
}

}  // namespace fedmc
