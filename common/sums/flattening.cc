#include "common/sums/flattening.h"

#include <algorithm>

#include "common/base/simd_clones.h"

namespace fedmc {
namespace {

// Each rotation is a Walsh-Hadamard transform of so many cells, which lie evenly over the matrix.
constexpr size_t kMixedCells = 256;
constexpr double kNormalisation = 1.0 / 16;
// So many transforms, of neighbouring cells, run side by side.
constexpr size_t kAbreast = 64;

// Without signs, the transform would gather what the cells have in common into one of them.
double SignAt(size_t place) {
  constexpr uint64_t kOdd = 0x9e3779b97f4a7c15;
  const uint64_t hash = (place + 1) * kOdd;
  return ((hash ^ (hash >> 32U)) * kOdd) >> 63U == 0 ? kNormalisation : -kNormalisation;
}

// Two steps of the transform at a time.
[[gnu::always_inline]] inline void Butterflies(double* tile) {
  for (size_t gap = kAbreast; gap < kMixedCells * kAbreast; gap *= 4) {
    for (double* first = tile; first < tile + kMixedCells * kAbreast; first += 4 * gap) {
#pragma omp simd
      for (size_t i = 0; i < gap; ++i) {
        const double a = first[i] + first[i + gap];
        const double b = first[i] - first[i + gap];
        const double c = first[i + 2 * gap] + first[i + 3 * gap];
        const double d = first[i + 2 * gap] - first[i + 3 * gap];
        first[i] = a + c;
        first[i + gap] = b + d;
        first[i + 2 * gap] = a - c;
        first[i + 3 * gap] = b - d;
      }
    }
  }
}

// Takes the cells as a table of kMixedCells rows, and transforms each of its columns.
FEDMC_SIMD_CLONES void Mix(std::span<double> cells, bool forwards) {
  const size_t length = cells.size() / kMixedCells;
  LineVector<double> tile(kMixedCells * kAbreast, 0);
  for (size_t first = 0; first < length; first += kAbreast) {
    const size_t count = std::min(kAbreast, length - first);
    for (size_t i = 0; i < kMixedCells; ++i) {
      const double sign = forwards ? SignAt(i) : 1;
      const double* from = &cells[i * length + first];
      if (first + 2 * kAbreast <= length) {
        for (size_t k = 0; k < kAbreast; k += 8) __builtin_prefetch(from + kAbreast + k, 1, 2);
      }
#pragma omp simd
      for (size_t k = 0; k < count; ++k) tile[i * kAbreast + k] = sign * from[k];
    }
    Butterflies(tile.data());
    for (size_t i = 0; i < kMixedCells; ++i) {
      const double sign = forwards ? 1 : SignAt(i);
      double* to = &cells[i * length + first];
#pragma omp simd
      for (size_t k = 0; k < count; ++k) to[k] = sign * tile[i * kAbreast + k];
    }
  }
}

FEDMC_SIMD_CLONES void ScaleRow(double of_row, const double* of_columns, std::span<double> cells) {
#pragma omp simd
  for (size_t c = 0; c < cells.size(); ++c) cells[c] *= of_row * of_columns[c];
}

}  // namespace

// The last cells, which fill no whole column of the table, get a transform of their own.
void Flatten(const Grain& grain, Matrix& matrix) {
  std::vector<double> per_column = grain.columns;
  for (double& step : per_column) step = 1 / step;
  for (size_t j = 0; j < matrix.rows(); ++j)
    ScaleRow(ReciprocalOrZero(grain.OfRow(j)), per_column.data(), matrix.row(j));
  Mix(matrix.cells(), /*forwards=*/true);
  Mix(matrix.cells().last(kMixedCells), /*forwards=*/true);
}

void Unflatten(const Grain& grain, Matrix& matrix) {
  Mix(matrix.cells().last(kMixedCells), /*forwards=*/false);
  Mix(matrix.cells(), /*forwards=*/false);
  for (size_t j = 0; j < matrix.rows(); ++j)
    ScaleRow(grain.OfRow(j), grain.columns.data(), matrix.row(j));
}

}  // namespace fedmc
